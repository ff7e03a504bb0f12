# Compiles one dependency of a Rust package, or takes it from the cache.
#   rustc.pl RUSTC ARGUMENT...
# A procedural macro can read files and variables without telling rustc. So the key has every variable, the crate's
# whole folder and its build script's output, besides the files that the arguments name. The cache's own folder
# stands for all that is installed.
use strict;
use warnings;
use Cwd qw(getcwd realpath);
use Digest::SHA;
use File::Copy qw(cp);

my $CACHE = '/build/in/rust-cache';
# These differ from run to run, and tell only how the work is organised.
my $PASSING = qr/^(CARGO_MAKEFLAGS|M(AKE)?FLAGS|DEB_BUILD_OPTIONS|DH_INTERNAL_\w+|FAKEROOTKEY|OLDPWD|_)$/;

my ($rustc, @arguments) = @ARGV;
my ($out) = "@arguments" =~ / --out-dir (\S+)/;
my ($suffix) = "@arguments" =~ / -C extra-filename=(\S+)/;

sub compile_plainly {
    exec $rustc, @arguments;
    die "debfarm: $rustc: $!\n";
}

sub slurp {
    open my $handle, '<', $_[0] or return '';
    local $/;
    return <$handle> // '';
}

sub names_in {
    opendir my $folder, $_[0] or return;
    return sort grep { !/^\.\.?$/ } readdir $folder;
}

# Of a file, or of a folder and all below it. A build cannot write below /usr.
sub digest_of {
    my ($path, $seen) = (@_, {});
    my $real = realpath($path) // return 'none';
    return $real if $real =~ m{^/usr/} || $seen->{$real}++;
    return Digest::SHA->new(256)->addfile($real)->hexdigest if -f $real && -r _;
    return Digest::SHA::sha256_hex(map { "$_\0" . digest_of("$real/$_", $seen) } grep { $_ ne '.git' } names_in($real));
}

sub key {
    my @files = grep { !/\n/ && -f } (map { split /[=,@]/ } @arguments), map { "$_/cc" } split /:/, $ENV{PATH} // '';
    my @folders = (@ENV{qw(CARGO_MANIFEST_DIR OUT_DIR)}, map { /^(?:-L)?native=(.+)/ } @arguments);
    return Digest::SHA::sha256_hex(join "\0", $rustc, getcwd(), @arguments,
        (map { "$_=$ENV{$_}" } grep { !/$PASSING/ } sort keys %ENV), map { digest_of($_) } @files, grep { defined } @folders);
}

# An emulated build may keep a note on a library in .engine.
sub outputs {
    return grep { /\Q$suffix\E(\.|$)/ && -f "$out/$_" } names_in($out),
        map { ".engine/$_" } grep { /\.command$/ } names_in("$out/.engine");
}

# What rustc says that it read, which may lie outside the crate's folder.
sub sources_digest {
    my ($folder) = @_;
    my @lists = map { slurp("$folder/$_") } grep { /\Q$suffix\E\.d$/ } names_in($folder);
    return join "\n", map { digest_of(s/\\ / /gr) } map { /^([^#\n].*):$/mg } @lists;
}

sub copy_files {
    my ($from, $to, @names) = @_;
    for my $name (@names) {
        mkdir "$to/.engine" if $name =~ m{/};
        unlink "$to/$name";
        cp("$from/$name", "$to/$name") or return 0;
    }
    return 1;
}

compile_plainly() unless $out && -d $out && $suffix && $ENV{CARGO_MANIFEST_DIR};
my $entry = "$CACHE/" . key();
if (-d $entry && slurp("$entry/sources") eq sources_digest($entry)
    && copy_files($entry, $out, split /\n/, slurp("$entry/outputs"))) {
    utime undef, undef, $entry;
    print STDERR slurp("$entry/messages");
    exit 0;
}

# cargo acts on the messages as they come.
pipe my $reader, my $writer or compile_plainly();
my $child = fork // compile_plainly();
if ($child == 0) {
    open STDERR, '>&', $writer or die "debfarm: $!\n";
    compile_plainly();
}
close $writer;
my $messages = '';
while (my $line = <$reader>) {
    print STDERR $line;
    $messages .= $line;
}
waitpid $child, 0;
kill $? & 127, $$ if $? & 127;
exit $? >> 8 if $?;

# An entry appears whole or not at all, also when the disk is full.
my $draft = "$entry.draft-$$";
my @outputs = outputs();
my %texts = (outputs => join("\n", @outputs), messages => $messages, sources => sources_digest($out));
my $is_whole = mkdir($draft) && copy_files($out, $draft, @outputs);
for my $name (keys %texts) {
    my $handle;
    $is_whole &&= open($handle, '>', "$draft/$name") && print({$handle} $texts{$name}) && close $handle;
}
system 'rm', '-rf', $entry if -d $entry;
system 'rm', '-rf', $draft unless $is_whole && rename $draft, $entry;
