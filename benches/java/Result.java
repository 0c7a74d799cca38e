/** A checksum, and the workload's own figures as members of a JSON object. */
record Result(long checksum, String figures) {
    Result(long checksum) {
        this(checksum, "");
    }

    Result with(String name, Number value) {
        return new Result(checksum, figures + ",\"" + name + "\":" + value);
    }

    Result withTime(String name, double nanoseconds) {
        return with(name, nanoseconds / 1e6);
    }

    String json() {
        return "{\"checksum\":" + checksum + figures + "}";
    }
}
