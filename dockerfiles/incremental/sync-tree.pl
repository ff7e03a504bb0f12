# Makes the kept tree follow the staged source, and readies it for another run of debian/rules.
#   sync-tree.pl STAGED TREE STATE [--record]
# With --record the tree is a new copy, and only the list of its files is written.
use strict;
use warnings;
use Digest::SHA;
use File::Copy qw(copy);
use File::Find qw(find);
use File::Path qw(make_path);
use Time::HiRes qw(lstat);

my ($staged, $tree, $state, $is_new) = @ARGV;
# No build system has to be configured again for a change inside one of these.
my $CODE = qr/\.([ch](c|h|pp|xx|\+\+)?|[sS]|mm?|f(90)?|vala|rs)$/;

sub walk {
    my ($top, $visit) = @_;
    find({ no_chdir => 1, wanted => sub { $visit->(substr $_, length($top) + 1) if $_ ne $top } }, $top);
}

sub describe {
    my ($path) = @_;
    return 'link ' . readlink $path if -l $path;
    return 'folder' if -d _;
    return sprintf 'file %o %s', (stat _)[2] & 0777, Digest::SHA->new(256)->addfile($path)->hexdigest;
}

sub save {
    open my $handle, '>', "$state/files.new" or die "$state: $!\n";
    print {$handle} join "\0", @_ and close $handle or die "$state: $!\n";
    rename "$state/files.new", "$state/files" or die "$state: $!\n";
}

sub remove {
    my @present = grep { -l || -e } @_ or return;
    system 'chmod', '-R', '-f', 'u+rwX', $_ for grep { !-l && -d } @present;
    system('rm', '-rf', '--', @present) == 0 or die "cannot remove @present\n";
}

sub bring_in {
    my ($path, $kind) = @_;
    return if $kind eq 'folder' && !-l $path && -d _;
    remove($path) if !-l $path && -d _;
    unlink $path;
    make_path($path =~ s{/?[^/]+$}{}r || '.');
    my $is_done =
          $kind eq 'folder'      ? mkdir $path
        : $kind =~ /^link (.*)/s ? symlink $1, $path
        :                          copy("$staged/$path", $path) && chmod oct((split ' ', $kind)[1]), $path;
    $is_done or die "$path: $!\n";
}

my %now;
walk($staged, sub { $now{ $_[0] } = describe("$staged/$_[0]") });
if ($is_new) {
    save(%now);
    exit 0;
}

chdir $tree or die "$tree: $!\n";
my %before = split /\0/, do { local (@ARGV, $/) = "$state/files"; <> };
my @removed = grep { !exists $now{$_} } reverse sort keys %before;
my @changed = grep { ($before{$_} // '') ne $now{$_} } sort keys %now;
my $is_only_code = !@removed && !grep { !/$CODE/ || ($before{$_} // '') !~ /^file / } @changed;
remove("$state/configured") unless $is_only_code;

# An interrupted build may have left a file half written, so all that it wrote counts as out of date.
if (my $since = (lstat "$state/running")[9]) {
    walk('.', sub { utime 1, 1, $_[0] if !exists $now{ $_[0] } && !-l $_[0] && -f _ && (lstat $_[0])[9] >= $since });
}

# Should this be interrupted, the next run brings in these paths whatever has become of them.
save(%before, map { $_ => 'unknown' } @removed, @changed);
for my $path (@removed) {
    # A folder stays while it holds what the build made.
    -l $path || !-d _ ? unlink $path : rmdir $path;
}
# stamp.pl has given the changelog the target's version.
bring_in($_, $now{$_}) for @changed, 'debian/changelog';
save(%now);
print "debfarm: files brought in: ", scalar(grep { $now{$_} ne 'folder' } @changed), "; removed: ", scalar(@removed), "\n";

my @packages = do { local @ARGV = 'debian/control'; map { /^Package:\s*(\S+)/i } <> };
my @stamps = grep { -f && -z _ && /stamp|^build(-\w+)?$/ && !/patch/ && !($is_only_code && /config|autotools/) }
    glob '* .*stamp* debian/* debian/stamps/*';
my @repositories = map { local (@ARGV, $/) = $_; (<> || '.') . '/.git' } glob '/build/in/git/*/debfarm-path';
remove(
    grep({ !exists $now{$_} && $_ ne 'debian/.debhelper/bucket' } @stamps, map({ "debian/$_" } @packages),
        glob 'debian/{files,tmp,debhelper-build-stamp,*substvars,*.debhelper,*.debhelper.log,.debhelper/*}'),
    @repositories
);
