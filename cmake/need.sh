#!/bin/sh
# Names the missing Debian packages among its arguments, and installs them where there is apt.
# COMMAND=PACKAGE is a tool, which has to be there in the end. A bare PACKAGE is a library, which
# CMake fetches if it is not.
set -eu

has() { command -v "$1" >/dev/null; }

missing=
for item; do
  case $item in
    *=*) has "${item%=*}" || missing="$missing ${item#*=}" ;;
    *) if has apt-get && ! dpkg-query -Wf '${Status}' "$item" 2>/dev/null | grep -q 'ok installed'
       then missing="$missing $item"; fi ;;
  esac
done
[ -n "$missing" ] || exit 0

echo "Missing:$missing" >&2
if has apt-get; then
  apt="env DEBIAN_FRONTEND=noninteractive apt-get"
  [ "$(id -u)" = 0 ] || apt="sudo $apt"
  $apt update -qq >&2 || true # One unreachable source need not stop the install.
  # shellcheck disable=SC2086
  $apt install -y -qq --no-install-recommends $missing >&2 ||
    echo "apt could not install:$missing. CMake will try to fetch any missing library." >&2
fi

for item; do
  case $item in
    *=*) has "${item%=*}" || { echo "Install ${item%=*} and run this again." >&2; exit 1; } ;;
  esac
done
