/** lru: a chained hash map, whose entries are also on a doubly linked list in order of use. */
record Lru(int entries, long steps) implements Workload {
    private static final int KEYS_PER_ENTRY = 2;
    private static final int VALUE_WORDS = 4;

    Lru(Params params) {
        this(params.number("entries", 500_000, 1, 500_000_000), params.count("steps", 3_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new Lru(100, 1000).run();
        }
    }

    @Override
    public Result run() {
        var map = new LinkedMap(Numbers.nextPowerOfTwo(entries));
        var random = new Numbers(0);
        long checksum = 0;
        for (long step = 0; step < steps; step++) {
            int key = random.below(KEYS_PER_ENTRY * entries);
            long[] value = map.get(key);
            if (value != null) {
                checksum = Numbers.fold(checksum, value[0]);
            } else {
                value = new long[VALUE_WORDS];
                value[0] = step;
                map.insert(new Entry(key, value));
                if (map.size > entries) {
                    map.evict();
                }
            }
        }
        while (map.size > 0) {
            checksum = Numbers.fold(checksum, map.evict());
        }
        return new Result(checksum);
    }

    private static final class Entry {
        final int key;
        final long[] value;
        Entry chain;
        Entry older;
        Entry newer;

        Entry(int key, long[] value) {
            this.key = key;
            this.value = value;
        }

        void unlink() {
            older.newer = newer;
            newer.older = older;
        }
    }

    private static final class LinkedMap {
        int size;
        private final Entry[] buckets;
        /** Closes the list into a ring: newer than the newest entry, and older than the oldest. */
        private final Entry ends = new Entry(0, null);

        LinkedMap(int bucketCount) {
            buckets = new Entry[bucketCount];
            ends.older = ends;
            ends.newer = ends;
        }

        /** The key's value or null. Its entry becomes the newest. */
        long[] get(int key) {
            for (Entry entry = buckets[bucket(key)]; entry != null; entry = entry.chain) {
                if (entry.key == key) {
                    entry.unlink();
                    linkAsNewest(entry);
                    return entry.value;
                }
            }
            return null;
        }

        void insert(Entry entry) {
            int bucket = bucket(entry.key);
            entry.chain = buckets[bucket];
            buckets[bucket] = entry;
            linkAsNewest(entry);
            size++;
        }

        /** Removes the oldest entry, and returns its key. */
        int evict() {
            Entry oldest = ends.newer;
            int bucket = bucket(oldest.key);
            Entry before = buckets[bucket];
            if (before == oldest) {
                buckets[bucket] = oldest.chain;
            } else {
                while (before.chain != oldest) {
                    before = before.chain;
                }
                before.chain = oldest.chain;
            }
            oldest.unlink();
            size--;
            return oldest.key;
        }

        private void linkAsNewest(Entry entry) {
            Entry newest = ends.older;
            entry.older = newest;
            entry.newer = ends;
            newest.newer = entry;
            ends.older = entry;
        }

        private int bucket(int key) {
            return (int) Numbers.hash(key) & (buckets.length - 1);
        }
    }
}
