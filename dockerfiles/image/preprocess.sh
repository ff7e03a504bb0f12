#!/bin/sh
# Runs the preprocessor for ccache, which makes its key from both of our streams, and compiles uncached if we fail.
#   preprocess.sh COMPILER ARGUMENT...
# The preprocessor drops spaces and comments. Yet columns reach the debug information, and comments silence warnings.
# So the package's own files go to stderr as they are, but for macro definitions, which show where they are used.

# shellcheck disable=SC2016 # awk's variables
PRINT_SOURCES='
copy { print }
/^# [0-9]+ "/ {
    if (NR > 1 && $0 !~ /" 1( [34])*$/) next
    file = $0
    sub(/^[^"]*"/, "", file)
    sub(/"[^"]*$/, "", file)
    if (file ~ /^(<|\/usr\/)/ || seen[file]++) next
    while ((status = (getline line <file)) > 0) if (line !~ /^# *define [^\\]*$/) sources[count++] = line
    if (status < 0) exit 1
    close(file)
    next
}
# The assembler reads further files, or a precompiled header stands in for the text.
/\.inc(bin|lude)([ \t"]|\\t|$)|^#pragma GCC pch_preprocess|^#error/ { exit 1 }
END { for (i = 0; i < count; i++) print sources[i] >"/dev/stderr" }'

output=
previous=
for argument; do
    if [ "$previous" = -o ]; then output=$argument; fi
    previous=$argument
done

# Older versions of ccache read the output from stdout.
if [ -n "$output" ]; then
    "$@" -fpch-preprocess && exec /usr/bin/mawk "$PRINT_SOURCES" <"$output"
else
    { "$@" -fpch-preprocess || echo '#error'; } | /usr/bin/mawk -v copy=1 "$PRINT_SOURCES"
fi
