@ Runs the firmware under qemu-arm on a painted stack. Writes the bytes of stack that it used to
@ standard output, as one binary word, and exits with its result.
        .syntax unified
        .thumb
        .equ    paint, 0xa5a5a5a5

        .data
        .balign 8
bottom: .fill   4096, 4, paint
top:

        .text
        .global _start
        .thumb_func
_start: ldr     r4, =top
        mov     sp, r4
        bl      run
        mov     r5, r0

        ldr     r1, =bottom - 4
1:      ldr     r2, [r1, #4]!
        cmp     r2, #paint
        beq     1b
        subs    r4, r4, r1

        push    {r4}
        movs    r0, #1          @ write(1, sp, 4)
        mov     r1, sp
        movs    r2, #4
        movs    r7, #4
        svc     0
        mov     r0, r5          @ exit(result)
        movs    r7, #1
        svc     0
