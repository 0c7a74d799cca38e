/**
 * The keys and stamps that the simulator draws from seed 0, so that the checksums agree: a 128-bit
 * multiplicative PCG, brought into a range by Canon's method.
 */
final class Draws {
    private static final long MULTIPLIER_HIGH = 0x2360ed051fc65da4L;
    private static final long MULTIPLIER_LOW = 0x4385df649fccf645L;
    private static final long STAMPS = (1 << 16) - 1;
    private static final long LOW_HALF = 0xffffffffL;

    private long high = 0xad6cad067346f087L;
    private long low = 0x45cdb581f973f2edL;

    long key(long documents) {
        long random = next();
        long key = Math.unsignedMultiplyHigh(random, documents);
        long fraction = random * documents;
        if (Long.compareUnsigned(fraction, -documents) > 0) {
            long more = Math.unsignedMultiplyHigh(next(), documents);
            key += Long.compareUnsigned(more, ~fraction) > 0 ? 1 : 0;
        }
        return key;
    }

    /** The same method on 32 bits. */
    int stamp() {
        long product = (next() & LOW_HALF) * STAMPS;
        if ((product & LOW_HALF) > (-STAMPS & LOW_HALF)) {
            product += (next() & LOW_HALF) * STAMPS >>> 32;
        }
        return 1 + (int) (product >>> 32);
    }

    private long next() {
        high = high * MULTIPLIER_LOW + low * MULTIPLIER_HIGH
                + Math.unsignedMultiplyHigh(low, MULTIPLIER_LOW);
        low *= MULTIPLIER_LOW;
        return Long.rotateRight(high ^ low, (int) (high >>> 58));
    }
}
