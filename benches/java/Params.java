import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The NAME=VALUE arguments. */
final class Params {
    private static final int BAD_USAGE = 2;
    private static final long MAX_COUNT = 1_000_000_000_000L;
    private static final String UNITS = "KMGT";
    private static final Pattern SIZE = Pattern.compile("(\\d+(?:\\.\\d+)?) ?(?:([KMGT])I?)?B?");

    private final List<String> unread;
    private final List<String> names = new ArrayList<>();

    Params(List<String> arguments) {
        unread = new ArrayList<>(arguments);
    }

    /** Ends the process. The result is only for the caller to throw, as the compiler requires. */
    static Error refuse(String message) {
        System.err.println("error: " + message);
        System.exit(BAD_USAGE);
        return new AssertionError();
    }

    int number(String name, int initial, int min, int max) {
        return (int) whole(name, initial, min, max);
    }

    /** How many times something is done. */
    long count(String name, long initial) {
        return whole(name, initial, 0, MAX_COUNT);
    }

    double fraction(String name, double initial, double min, double max) {
        String text = take(name, String.valueOf(initial));
        double value = text.matches("\\d*\\.?\\d+([eE]-?\\d+)?") ? Double.parseDouble(text) : -1;
        if (value < min || value > max) {
            throw refuse(name + " must be from " + min + " to " + max);
        }
        return value;
    }

    /** In bytes. Every unit is a power of 1024, however it is spelt. */
    long size(String name, String initial) {
        Matcher size = SIZE.matcher(take(name, initial).replace("_", "").toUpperCase(Locale.ROOT));
        if (size.matches()) {
            int power = size.group(2) == null ? 0 : 1 + UNITS.indexOf(size.group(2));
            long bytes = Math.round(Double.parseDouble(size.group(1)) * Math.pow(1024, power));
            if (1 <= bytes && bytes <= 1L << 42) {
                return bytes;
            }
        }
        throw refuse(name + " must be a size such as 140M, from 1 to 4T");
    }

    /** Whether the parameter is {@code other}, and not {@code initial}. */
    boolean is(String name, String initial, String other) {
        String value = take(name, initial);
        if (!value.equals(initial) && !value.equals(other)) {
            throw refuse(name + " must be " + initial + " or " + other);
        }
        return value.equals(other);
    }

    void refuseUnread() {
        if (!unread.isEmpty()) {
            String valid = String.join(", ", names);
            throw refuse("cannot use \"" + unread.get(0) + "\"; the parameters are " + valid);
        }
    }

    private long whole(String name, long initial, long min, long max) {
        String text = take(name, String.valueOf(initial)).replace("_", "");
        long value = text.matches("\\d{1,18}") ? Long.parseLong(text) : -1;
        if (value < min || value > max) {
            throw refuse(name + " must be from " + min + " to " + max);
        }
        return value;
    }

    private String take(String name, String initial) {
        names.add(name);
        for (int i = 0; i < unread.size(); i++) {
            if (unread.get(i).startsWith(name + "=")) {
                return unread.remove(i).substring(name.length() + 1);
            }
        }
        return initial;
    }
}
