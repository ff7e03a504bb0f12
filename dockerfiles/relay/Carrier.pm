# Carries connections to debfarm, over standard input and output. See src/system/relay/multiplexer.ts for the frames.
package Carrier;

use strict;
use warnings;

my $LARGEST_READ = 1 << 16;
my ($last_id, $input, %clients) = (0, '');

sub send_frame {
    my $frame = pack 'a N N/a*', $_[0], $_[1], $_[2] // '';
    substr $frame, 0, syswrite(STDOUT, $frame) // exit, '' while length $frame;
}

sub drop {
    delete $clients{ $_[0] };
    send_frame('C', $_[0]);
}

sub flush {
    my ($id) = @_;
    my $client = $clients{$id};
    if (length $client->{unsent}) {
        my $sent = syswrite $client->{socket}, $client->{unsent};
        return $!{EAGAIN} || drop($id) if !defined $sent;
        substr $client->{unsent}, 0, $sent, '';
        send_frame('A', $id, pack 'N', $sent);
    }
    drop($id) if $client->{is_closing} && !length $client->{unsent};
}

sub read_frames {
    sysread STDIN, $input, 1 << 20, length $input or exit;
    my $start = 0;
    while (length($input) - $start >= 9) {
        my ($type, $id, $length) = unpack 'a N N', substr $input, $start, 9;
        last if length($input) - $start < 9 + $length;
        if (my $client = $clients{$id}) {
            $client->{unsent} .= substr $input, $start + 9, $length;
            $client->{is_closing} = 1 if $type eq 'C';
        }
        $start += 9 + $length;
    }
    $input = substr $input, $start;
}

# Accepts on the listeners for as long as the input lasts. `$answer` is called when `$other` can be read.
sub run {
    local $SIG{PIPE} = 'IGNORE';
    serve(@_) while 1;
}

sub serve {
    my ($listeners, $other, $answer) = @_;
    my ($readable, $writable) = ('', '');
    vec($readable, fileno $_, 1) = 1 for \*STDIN, $other // (), @$listeners, map { $_->{socket} } values %clients;
    vec($writable, fileno $_->{socket}, 1) = 1 for grep { length $_->{unsent} } values %clients;
    return if select($readable, $writable, undef, undef) < 0;
    my $is_ready = sub { vec $readable, fileno $_[0], 1 };

    read_frames() if $is_ready->(\*STDIN);
    $answer->($other) if $other && $is_ready->($other);
    for my $id (keys %clients) {
        if ($is_ready->($clients{$id}{socket})) {
            my $length = sysread($clients{$id}{socket}, my $data, $LARGEST_READ);
            if ($length) { send_frame('D', $id, $data) } elsif (defined $length || !$!{EAGAIN}) { drop($id) }
        }
        flush($id) if $clients{$id};
    }
    for my $socket (map { $_->accept // () } grep { $is_ready->($_) } @$listeners) {
        $socket->blocking(0);
        # Without TCP_NODELAY, each small answer would wait for a delayed acknowledgement.
        setsockopt $socket, 6, 1, 1;
        $clients{ ++$last_id } = { socket => $socket, unsent => '' };
        send_frame('O', $last_id);
    }
}

1;
