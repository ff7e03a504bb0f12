# Stands in for rustc and rustdoc. The native compiler makes the target's code, also for build scripts.
# Only a procedural macro is made for the engine, as the compiler has to load it. cargo does not tell which
# libraries a macro will need, so each library's command is noted, and is repeated for the engine on demand.
#   rustc.pl SETTINGS ARGUMENT...
use strict;
use warnings;
use Cwd qw(getcwd);
use Fcntl qw(:flock);

sub slurp {
    my ($file) = @_;
    open my $handle, '<', $file or die "debfarm: cannot read $file: $!\n";
    local $/;
    return scalar <$handle>;
}

my (undef, $program, $triple, $sysroot, $engine_sysroot) = split /\n/, slurp(shift @ARGV);

# Gives each option that matters here as one word: --name=value, or -Xvalue.
sub joined {
    my @words = map { /^@(.+)/ ? split(/\n/, slurp($1)) : $_ } @_;
    my @joined;
    while (defined(my $word = shift @words)) {
        $word .= shift @words if $word =~ /^-[CLl]$/ && @words;
        $word .= '=' . shift @words
            if $word =~ /^--(crate-(type|name)|out-dir|extern|target|sysroot|emit|json|error-format|print)$/ && @words;
        push @joined, $word;
    }
    return @joined;
}

sub value_of {
    my ($option, @words) = @_;
    return (map { /^\Q$option\E=(.*)/s } @words)[0];
}

# Where the engine's build of a library goes. Its command is beside it.
sub twin_of {
    my ($library) = @_;
    return $library =~ s{([^/]+)\.(rlib|rmeta)$}{.engine/$1.rlib}r;
}

sub for_engine {
    my @words = grep { !/^(--sysroot=|-C(linker|link-|target-|prefer-dynamic)|-l|-Lnative=)/ } @_;
    my @folders = map { m{^-Ldependency=(.*)}s ? "-Ldependency=$1/.engine" : () } @words;
    s{^(--extern=[^=]*=)(.*\.(rlib|rmeta))$}{my ($name, $library) = ($1, $2); $name . make_twin($library)}es for @words;
    return (@folders, @words, "--sysroot=$engine_sysroot", '-Clinker=/.native/rust/ld', '-Clinker-flavor=ld',
        '-Lnative=/.native/rust');
}

sub make_twin {
    my $twin = twin_of(@_);
    open my $lock, '<', "$twin.command" or die "debfarm: a procedural macro needs $_[0], which is only the target's\n";
    flock $lock, LOCK_EX;
    return $twin if -e "$twin.done";
    my $child = fork // die "debfarm: $!\n";
    if ($child == 0) {
        my ($folder, $count, @rest) = split /\0/, slurp("$twin.command"), -1;
        my @words = grep { !/^(--(out-dir|emit|json|error-format)=|-C(incremental|debuginfo))/ } splice @rest, 0, $count;
        # The pipe of cargo's job server is that of the present call.
        %ENV = (@rest, CARGO_MAKEFLAGS => $ENV{CARGO_MAKEFLAGS} // '');
        chdir $folder or die "debfarm: $folder: $!\n";
        @words = (value_of('--cap-lints', @words) || grep({ $_ eq '--cap-lints' } @words) ? () : '--cap-lints=allow', @words);
        exec $program, for_engine(@words), '--emit=link', '--out-dir=' . $twin =~ s{/[^/]+$}{}r;
        die "debfarm: $program: $!\n";
    }
    waitpid $child, 0;
    die "debfarm: $_[0] could not be built for a procedural macro; use `foreign: auto`\n" if $?;
    open my $done, '>', "$twin.done" or die "debfarm: $twin.done: $!\n";
    return $twin;
}

sub note_library {
    my @words = @_;
    my ($folder, $name) = map { value_of($_, @words) // return } qw(--out-dir --crate-name);
    my $twin = twin_of("$folder/lib$name" . (value_of('-Cextra-filename', @words) // '') . '.rlib');
    mkdir "$folder/.engine";
    unlink "$twin.done";
    open my $note, '>', "$twin.command" or return;
    print {$note} join "\0", getcwd(), scalar @words, @words, %ENV;
}

my @words = joined(@ARGV);
if (grep { /^(-[vV]+|--version|--print=host-tuple)$/ } @words and !grep { /\.rs$/ } @words) {
    open my $answer, '-|', $program, @ARGV or die "debfarm: $program: $!\n";
    print s/^(host: )?\w+-unknown-linux-\w+$/($1 \/\/ '') . $triple/er while <$answer>;
    close $answer;
    exit $? >> 8;
}

my $is_compiler = $program =~ m{/rustc$};
my $has_target = defined value_of('--target', @words);
my %types = map { $_ => 1 } map { /^--crate-type=(.*)/ ? split /,/, $1 : () } @words;
# cargo asks for the file names of all types in one call.
if ($is_compiler && $types{'proc-macro'} && keys %types == 1 && !defined value_of('--print', @words)) {
    exec $program, for_engine(grep { !/^--target=/ } @words);
} else {
    note_library(@words) if $is_compiler && !$has_target && ($types{lib} || $types{rlib});
    my @defaults = ($has_target ? () : "--target=$triple", value_of('--sysroot', @words) ? () : "--sysroot=$sysroot");
    exec $program, @defaults, @ARGV;
}
die "debfarm: $program: $!\n";
