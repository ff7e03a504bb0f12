# Patches paths inside native programs. No string grows, so nothing else in a file moves.
#   relocate.pl MULTIARCH LOADER NATIVE-ARCH TARGET-ARCH TARGET-TRIPLET FILE...
use strict;
use warnings;
use List::Util qw(max);

my ($multiarch, $loader, $native, $target, $triplet, @files) = @ARGV;
# A build starts these by the thousand, and they have no use for the shim.
my $WITHOUT_SHIM = qr{/packages/(coreutils|[bd]ash|sed|grep|mawk|make|perl-base|\w+utils|tar|gzip|dpkg|m4|tcc)/|-as$};
my ($processor) = split /-/, $triplet;

sub padded {
    my ($new, $old) = @_;
    return pack 'a' . length($old), $new;
}

# Where the target's own compiler has what a cross compiler looks for in this folder.
sub native_path {
    my ($path) = @_;
    $path =~ s{^/usr/lib/gcc-cross/[^/]+/[^/]+(?:/\.\.){4}/([^/]+)/include/c\+\+/([^/]+)/\1$}{/usr/include/$1/c++/$2};
    $path =~ s{^/usr/lib/gcc-cross/[^/]+/[^/]+(?:/\.\.){4}/[^/]+/include/c\+\+}{/usr/include/c++};
    # A cross compiler has no entry for /usr/local/include; the one next in order is for a folder that is gone.
    $path =~ s{^/usr/lib/gcc-cross/.+/include-fixed$}{/usr/local/include};
    $path =~ s{gcc-cross}{gcc};
    return $path;
}

for my $file (@files) {
    open my $handle, '+<:raw', $file or die "$file: $!\n";
    read $handle, my $code, -s $handle;
    next unless $code =~ /\A\x7fELF/;

    my $is_plain = $file =~ $WITHOUT_SHIM && $file !~ m{/(uname|arch)$};
    $code =~ s{\Q$loader\E(?=\0)}{padded($is_plain ? '/.native/ld.so' : '/.native/ld-shim.so', $loader)}e;
    $code =~ s{(/etc/ld\.so\.preload)(?=\0)}{padded('/.native/preload', $1)}ge if $file =~ m{/ld-shim\.so$};
    # make looks there for a prerequisite such as -lm. The target's own folder has too long a name.
    $code =~ s{(/usr/lib/\Q$multiarch\E)(?=\0)}{padded('/.native/make/lib', $1)}ge if $file =~ m{/packages/make/};
    $code =~ s{/usr/lib/\Q$multiarch\E}{/.native/$multiarch}g;
    if ($file =~ m{/packages/(gcc|g\+\+|cpp)-}) {
        $code =~ s{(/usr/lib(?:exec)?/gcc-cross/[^\0]*|gcc-cross(?=\0))}{my $old = $1; padded(native_path($old), $old)}ge;
    }
    # dpkg has its architecture built in, as a name and nothing more.
    if ($file =~ m{/packages/dpkg/} && length $native == length $target) {
        $code =~ s{\Q$native\E(?=\)?\0)}{$target}g;
    }
    # The real name would not fit. This one is still true, and a result that quotes it can be found.
    if ($file =~ m{/packages/(bash|make)/}) {
        $code =~ s{(\w+-(?:pc|unknown))(?=-linux-gnu)}{substr($processor, 0, length($1) - 2) . '-_' . '_' x max(0, length($1) - 2 - length $processor)}ge;
    }
    $code =~ s{/proc/self/exe}{/.native/perlx} if $file =~ m{/bin/perl[\d.]*$};
    seek $handle, 0, 0;
    print {$handle} $code;
    close $handle or die "$file: $!\n";
}
