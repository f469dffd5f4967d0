/** libfuse 2 has no room for a larger write, so the fuse-native engine gets one in pieces of this size. */
export const LIBFUSE_WRITE_BYTES = 128 * 1024;

/** The largest request that the kernel sends to a FUSE engine. */
export const FUSE_TRANSFER_BYTES = 1024 * 1024;
