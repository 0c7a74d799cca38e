/** The ordinary programs' random numbers (SplitMix64, from seed 0) and checksums. */
final class Numbers {
    private static final long STEP = 0x9e3779b97f4a7c15L;

    private long state;

    /** The sequence without its first {@code draws}. */
    Numbers(long draws) {
        state = draws * STEP;
    }

    int below(int bound) {
        state += STEP;
        return (int) ((hash(state) >>> 32) * bound >>> 32);
    }

    static long hash(long value) {
        long bits = (value ^ (value >>> 30)) * 0xbf58476d1ce4e5b9L;
        bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
        return bits ^ (bits >>> 31);
    }

    /** Cuts a checksum to 53 bits, which a reader of JSON keeps exactly. */
    static long exact(long checksum) {
        return checksum & ((1L << 53) - 1);
    }

    /** Adds a value to a checksum that depends on the order of its values. */
    static long fold(long checksum, long value) {
        return exact(checksum * 31 + value);
    }

    static int nextPowerOfTwo(int least) {
        return Integer.highestOneBit(2 * least - 1);
    }
}
