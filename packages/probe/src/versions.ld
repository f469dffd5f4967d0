/* The loader gives a library's first version also to a caller that asks for none, so the one in use comes second. */
LIBAIO_0.1 {};
LIBAIO_0.4 {};
