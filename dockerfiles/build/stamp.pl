# Gives the packages that debian/rules has made the target's version. The rules saw the user's own.
# dpkg-buildpackage runs this in the tree, under fakeroot, before it writes the .buildinfo and the .changes.
use strict;
use warnings;

use Dpkg::Changelog::Parse qw(changelog_parse);
use lib '/build/in';
use Versions;

my $HEADING = qr/^(\w[-+0-9a-z.]*) \(([^() \t]+)\)([ \t][-+0-9a-z. \t]*);/im;
my $ROOT = '/tmp/debfarm-stamp';

sub fail {
    die "debfarm: error: cannot add the version suffix: @_; `version: \"{{version}}\"` builds without one\n";
}

sub run { system(@_) == 0 or fail("@_ failed") }

sub pipe_to_tar {
    run('bash', '-o', 'pipefail', '-c',
        'dpkg-deb "$1" "$2" | tar -x -p --delay-directory-restore --warning=no-timestamp -C "$3"', 'bash', @_);
}

# Takes what `open` takes.
sub slurp {
    my ($mode, @what) = @_;
    open my $handle, $mode, @what or fail("@what: $!");
    my $text = do { local $/; <$handle> };
    close $handle or fail("@what failed");
    return $text;
}

# The file keeps its mode, owner and time.
sub rewrite {
    my ($file, $text) = @_;
    my @times = (stat $file)[8, 9];
    open my $handle, '>', $file or fail("$file: $!");
    print {$handle} $text and close $handle or fail("$file: $!");
    utime @times, $file;
}

sub edit {
    my ($file, $change) = @_;
    rewrite($file, $change->(slurp('<', $file))) if -f $file;
}

my ($source, $own) = slurp('<', '/build/in/changelog') =~ $HEADING;
my (undef, $stamped, $distribution) = slurp('<', '/build/in/stamped-changelog') =~ $HEADING;

# A rebuild of the binaries alone belongs to the source of the entry before it.
sub source_version {
    my $top = changelog_parse(file => 'debian/changelog');
    $top = changelog_parse(file => 'debian/changelog', offset => 1, count => 1) if $top->{'Binary-Only'};
    return "$top->{Version}";
}

sub stamp_changelog {
    my ($text) = @_;
    my ($name, $version) = $text =~ $HEADING or return $text;
    my $new = Versions::replace($version, $own, $stamped);
    return $text if $name ne $source || ($new eq $version && $version ne $own);
    return $text =~ s/$HEADING/$name ($new)$distribution;/r;
}

sub kibibytes { return int(((-s $_[0]) + 1023) / 1024) }

# Returns whether the package has a copy of debian/changelog.
sub stamp_shipped_changelogs {
    my $found = 0;
    for my $file (grep { !-l && -f && !-l s{/[^/]+$}{}r } glob "$ROOT/usr/share/doc/*/changelog*") {
        my $is_packed = slurp('<', $file) =~ /\A\x1f\x8b/;
        my $text = $is_packed ? slurp('-|', 'gzip', '-dc', $file) : slurp('<', $file);
        my $new = stamp_changelog($text);
        next if $new eq $text;
        if ($is_packed) {
            rewrite("$ROOT.text", $new);
            $new = slurp('-|', 'gzip', '-9nc', "$ROOT.text");
        }
        my $before = kibibytes($file);
        rewrite($file, $new);
        my $growth = kibibytes($file) - $before;
        my ($sum, $path) = (substr(slurp('-|', 'md5sum', $file), 0, 32), substr $file, length "$ROOT/");
        edit("$ROOT/DEBIAN/md5sums", sub { $_[0] =~ s{^\w{32}(?=  (?:\./)?\Q$path\E$)}{$sum}mr });
        edit("$ROOT/DEBIAN/control", sub { $_[0] =~ s/^Installed-Size: *\K(\d+)/$1 + $growth/mer });
        $found = 1;
    }
    return $found;
}

# The control and the data member of a package: where each starts, and how it is compressed.
sub members_of {
    my ($deb) = @_;
    open my $handle, '<', $deb or fail("$deb: $!");
    my ($start, %members) = 8;
    while (seek($handle, $start, 0) && read $handle, my $header, 60) {
        my ($name, $size) = unpack 'A16 x32 A10', $header;
        $members{$1} = { start => $start, type => !$2 ? 'none' : $2 eq 'gz' ? 'gzip' : $2 }
            if $name =~ /^(control|data)\.tar(?:\.(\w+))?/;
        $start += 60 + $size + $size % 2;
    }
    return @members{qw(control data)};
}

sub repack {
    my ($from, $to, $change_control) = @_;
    my ($control, $data) = members_of($from);
    run('mkdir', '-p', "$ROOT/DEBIAN");
    pipe_to_tar('--ctrl-tarfile', $from, "$ROOT/DEBIAN");
    pipe_to_tar('--fsys-tarfile', $from, $ROOT);
    $change_control->();
    my @build = ('dpkg-deb', '--nocheck');
    if (stamp_shipped_changelogs()) {
        # Before dpkg 1.19, two compressions are the default, and the option for them is unknown.
        if ($control->{type} eq $data->{type}) { push @build, '--uniform-compression' }
        elsif (slurp('-|', 'dpkg-deb', '--help') =~ /no-\]?uniform/) { push @build, '--no-uniform-compression' }
        slurp('-|', @build, "-Z$data->{type}", '--build', $ROOT, "$ROOT.deb");
    } else {
        # Debug symbols are slow to compress, so data that has not changed is copied as it is.
        run('find', $ROOT, qw(-mindepth 1 -maxdepth 1 ! -name DEBIAN -exec rm -rf {} +));
        slurp('-|', @build, '--uniform-compression', "-Z$control->{type}", '--build', $ROOT, "$ROOT.deb");
        truncate "$ROOT.deb", (members_of("$ROOT.deb"))[1]{start} or fail("$ROOT.deb: $!");
        run('dd', "if=$from", "of=$ROOT.deb", "skip=$data->{start}",
            qw(bs=1M iflag=skip_bytes oflag=append conv=notrunc status=none));
    }
    run('rm', '-rf', $ROOT, $from);
    run('mv', "$ROOT.deb", $to);
}

my @listed = slurp('<', 'debian/files') =~ /^(\S+)/mg;
my %packages = map { $_ => [slurp('-|', 'dpkg-deb', '--show', "../$_") =~ /^([^\s:]+)\S*\t(\S+)/] }
    grep { /\.[ud]?deb$/ && slurp('-|', 'head', '-c', 7, "../$_") eq '!<arch>' } @listed;
my $own_source = source_version();
edit('debian/changelog', \&stamp_changelog);
my $versions = Versions->new(
    top => [$own, $stamped],
    source => [$own_source, source_version()],
    built => { map { @$_ } values %packages },
    rules => slurp('<', 'debian/rules'),
    substvars => join('', map { slurp('<', $_) } grep { -f } glob 'debian/*substvars'),
);

for my $file (@listed) {
    my ($package) = @{ $packages{$file} // [] };
    my ($old, $new) = map { s/^\d+://r } $package ? $versions->of($package) : ($own, $stamped);
    my $name = $file =~ s/(?<=[_-])\Q$old\E(?=[_-]|\.[a-z])(?!.*_\Q$old\E_)/$new/r;
    print "debfarm: $file becomes $name\n" if $name ne $file;
    edit('debian/files', sub { $_[0] =~ s/^\Q$file\E(?= )/$name/mr });
    if ($package) {
        repack("../$file", "../$name", sub {
            edit("$ROOT/DEBIAN/control", sub { $versions->in_control($package, $source, @_) });
            edit("$ROOT/DEBIAN/$_", sub { $versions->in_library_list($package, @_) }) for qw(shlibs symbols);
        });
    } elsif ($name ne $file) {
        run('mv', "../$file", "../$name");
    }
}

open my $warnings, '>>', '/build/in/warnings' or fail($!);
print {$warnings} "$_\n" for $versions->doubts;
