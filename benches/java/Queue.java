/** queue: a long linked queue. A node that has left still refers to the next. */
record Queue(int length, long count) implements Workload {
    Queue(Params params) {
        this(params.number("length", 1_000_000, 1, 1_000_000_000),
                params.count("count", 100_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new Queue(100, 1000).run();
        }
    }

    @Override
    public Result run() {
        // The head is the node before the first.
        Node head = new Node(0);
        Node tail = head;
        long checksum = 0;
        for (long number = 0; number < count; number++) {
            Node node = new Node(number);
            tail.next = node;
            tail = node;
            if (number >= length) {
                head = head.next;
                checksum = Numbers.fold(checksum, head.number);
            }
        }
        while (head != tail) {
            head = head.next;
            checksum = Numbers.fold(checksum, head.number);
        }
        return new Result(checksum);
    }

    private static final class Node {
        final long number;
        Node next;

        Node(long number) {
            this.number = number;
        }
    }
}
