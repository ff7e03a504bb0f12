# Samples which programs are running. When it is stopped, it prints those that took the most time.
# A moment is shared among all that run in it, so the times add up to no more than the build's.
use strict;
use warnings;

my $PAUSE = 0.1;
my $MOST_LINES = 16;
my (%seconds, $is_stopped);
$SIG{TERM} = sub { $is_stopped = 1 };

sub slurp {
    open my $handle, '<', $_[0] or return '';
    local $/;
    return <$handle> // '';
}

sub now { return (split ' ', slurp('/proc/uptime'))[0] }

# A process's short name, state and parent, and how many threads it has.
sub status { return slurp("$_[0]/stat") =~ /\((.*)\) (\S) (\d+)(?: \S+){15} (\d+)/s }

sub is_in_tests {
    my ($process) = @_;
    while (my (undef, undef, $parent) = status("/proc/$process")) {
        # The rules may run the tests themselves, in a target such as override_dh_auto_test.
        return 1 if slurp("/proc/$process/cmdline") =~ /dh_auto_test/;
        $process = $parent;
    }
    return 0;
}

sub describe {
    my ($process, $short) = @_;
    my $is_emulated = (readlink("/proc/$process/exe") // return) =~ m{/(qemu|rosetta)[^/]*$};
    my $path = (split /\0/, slurp("/proc/$process/cmdline"))[$is_emulated ? 1 : 0] // return;
    my ($name) = $path =~ m{([^/]*)$};
    # The short name is that of a script, where one is run.
    $name = $short if index($name, $short) < 0 && $name =~ /^(python|perl|node|ruby)/ && $short !~ /Thread/;
    $name =~ s/^\.(emulated-)?//;
    $name =~ s/^\w+-linux-gnu\w*-//;
    my $kind = !$is_emulated ? 'native' : $path =~ m{^/(usr|bin|sbin|lib|opt|\.native)/} ? 'emulated' : 'own';
    $kind = 'tests' if $is_emulated && ($kind eq 'own' || $name =~ /^(python|perl|ruby|node)/) && is_in_tests($process);
    return "$kind " . $name =~ s/[^\w.+-]/?/gr;
}

my $last = now();
until ($is_stopped) {
    select undef, undef, undef, $PAUSE;
    opendir my $folder, '/proc' or last;
    my @running;
    for my $process (grep { /^\d+$/ && $_ != $$ } readdir $folder) {
        my ($short, $state, undef, $threads) = status("/proc/$process") or next;
        my $count = $state eq 'R';
        if ($threads > 1 && opendir my $tasks, "/proc/$process/task") {
            $count = grep { /^\d/ && ((status("/proc/$process/task/$_"))[1] // '') eq 'R' } readdir $tasks;
        }
        push @running, (describe($process, $short)) x $count if $count;
    }
    my $elapsed = now() - $last;
    $last += $elapsed;
    $seconds{$_} += $elapsed / @running for @running;
}

# The many small ones are summed up by kind.
my @ranked = sort { $seconds{$b} <=> $seconds{$a} } keys %seconds;
my %others;
$others{s/ .*/ (others)/r} += $seconds{$_} for @ranked > $MOST_LINES ? splice @ranked, $MOST_LINES : ();
printf "debfarm: time: %.1f s %s\n", $seconds{$_} // $others{$_}, $_ for @ranked, sort keys %others;
