# Prints a warning if an unpacked source package is not the tree that it was made from.
#   compare-source.pl TREE UNPACKED FORMAT
use strict;
use warnings;

use File::Compare qw(compare);
use File::Find qw(find);

my ($tree, $unpacked, $format) = @ARGV;
my $MOST_NAMED = 5;
# dpkg-source and debfarm write these or always leave them out, and no build reads git's files.
my $EXPECTED = qr{^\.pc/|^debian/(?:changelog$|files$|patches/|source/(?:local-|include-binaries$|format$))|(?:^|/)\.(?:git[a-z]+|mailmap)$};
# The tools that use these make them executable themselves.
my $ANY_MODE = qr{^debian/(?:[^/]+\.)?(?:(?:pre|post)(?:inst|rm)|config|init)$};
# A tag may hold the matrix and its lock, which are not staged.
my $UNSTAGED = qr{\.(?:ya?ml|lock)$};

sub difference {
    my ($path) = @_;
    my ($ours, $theirs) = ("$tree/$path", "$unpacked/$path");
    return 'is missing' if !lstat $theirs;
    return $path =~ $UNSTAGED ? () : 'is there although the tree lacks it' if !lstat $ours;
    return (readlink $ours // '') eq (readlink $theirs // '') ? () : 'is not the same link' if -l $ours || -l $theirs;
    return 'has other contents' if compare($ours, $theirs) != 0;
    return if !-x $ours == !-x $theirs || $path =~ $ANY_MODE;
    return -x $ours ? 'is not executable' : 'is executable';
}

my %paths;
for my $top ($tree, $unpacked) {
    find({ no_chdir => 1, wanted => sub { $paths{ substr $_, length "$top/" } = 1 if -l || !-d } }, $top);
}
my @found = map { my $path = $_; map { "$path $_" =~ s/[[:cntrl:]]/?/gr } difference($path) }
    grep { !/$EXPECTED/ } sort keys %paths;
exit if !@found;

splice @found, $MOST_NAMED, @found, 'and ' . (@found - $MOST_NAMED) . ' more' if @found > $MOST_NAMED;
my $fix = $format eq '1.0'
    ? 'Write "3.0 (quilt)" or "3.0 (native)" in debian/source/format'
    : 'Make such a change in a patch or in debian/rules, and check what debian/source/options ignores';
print "in the source package, of format $format, ", join(', ', @found), ", so a build from it may give other packages. $fix\n";
