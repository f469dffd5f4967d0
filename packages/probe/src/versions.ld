/* The loader gives a library's first version also to a caller that asks for none, so the first is left empty. */
IOFS_UNUSED { local: versioned_*; };
GLIBC_2.2.5 {};
GLIBC_2.3.3 {};
GLIBC_2.4 {};
GLIBC_2.15 {};
GLIBC_2.17 {};
GLIBC_2.34 {};
GLIBC_2.39 {};
GLIBC_2.43 {};
LIBAIO_0.1 {};
LIBAIO_0.4 {};
LIBURING_2.0 {};
LIBURING_2.4 {};
LIBURING_2.5 {};
