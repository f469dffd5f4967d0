/* The linker would export the bounds of the section that `optional.c` reads. */
{ local: __start_*; __stop_*; };
