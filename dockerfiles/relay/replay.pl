# Serves a locked build's answers from files, where no stream leads to debfarm, as on a Swarm.
# answers/KEY has an answer's head, and on its first line the name of its body. See src/inputs/record/answer.ts for the key.
#   replay.pl PORT...
use strict;
use warnings;

use Digest::SHA qw(sha256_hex);
use IO::Select;
use IO::Socket::UNIX;
use IPC::Open2 qw(open2);
use MIME::Base64 qw(encode_base64);
use lib '/build/in/relay';
use Listeners;

chdir '/build/in/relay' or die;
local $SIG{CHLD} = 'IGNORE';

sub copy {
    my ($from, $to) = @_;
    while (sysread $from, my $data, 1 << 16) { print {$to} $data or return }
}

# Returns the method, the target, the headers and the body.
sub read_request {
    my ($in) = @_;
    my $head = do { local $/ = "\r\n\r\n"; <$in> } // exit;
    my %headers = map { /^([^:]+):\s*(.*?)\s*$/ ? (lc $1, $2) : () } split /\r\n/, $head;
    read $in, my $body, $headers{'content-length'} // 0;
    return ($head =~ /^(\S+) (\S+)/, \%headers, $body);
}

sub answer {
    my ($out, $scheme, $method, $target, $headers, $post) = @_;
    my $port = $scheme eq 'https' ? 443 : 80;
    my $url = $target =~ m{^/} ? "$scheme://$headers->{host}$target" : $target;
    $url =~ s{^(\w+://[^/]*?)(?::$port)?(?=/)}{\L$1};
    my $is_download = $method =~ /^(?:GET|HEAD)$/ || ($method eq 'POST' && $url =~ m{/git-upload-pack$});
    my $accept = ($headers->{accept} // '') =~ s{^\*/\*$}{}r;
    my $key = sha256_hex(join "\n", $method, sha256_hex($url), $accept, $headers->{'git-protocol'} // '', encode_base64($post, ''));
    if (open my $head, '<', "answers/$key") {
        chomp(my $name = <$head>);
        print {$out} <$head>, "Connection: close\r\n\r\n";
        if ($method ne 'HEAD' && open my $body, '<', "bodies/$name") { copy($body, $out) }
        return;
    }
    if ($is_download && open my $missed, '>>', 'missed') { print {$missed} "$url\n" }
    print {$out} 'HTTP/1.1 ', $is_download ? 403 : 405, " Refused\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
}

# perl has no TLS of its own, so each connection gets an openssl.
sub serve_tls {
    my ($client) = @_;
    my $path = "sockets/$$";
    my $openssl = open2(my $in, my $out, "exec openssl s_server -quiet -naccept 1 -unix $path -cert server.pem 2>/dev/null");
    my $server;
    select undef, undef, undef, 0.005 until ($server = IO::Socket::UNIX->new($path)) || !kill 0, $openssl;
    if (!fork) {
        copy($client, $server);
        shutdown $server, 1;
        exit;
    }
    if (!fork) {
        copy($server, $client);
        shutdown $client, 2;
        exit;
    }
    answer($out, 'https', read_request($in));
    # At the end of its input openssl would drop the connection, so that waits until the client has closed it.
    1 while <$in>;
}

sub serve {
    my ($client) = @_;
    recv $client, my $first, 1, 2;    # MSG_PEEK
    return serve_tls($client) if $first eq "\x16";
    my @request = read_request($client);
    return answer($client, 'http', @request) if $request[0] ne 'CONNECT';
    print {$client} "HTTP/1.1 200 OK\r\n\r\n";
    serve($client);
}

my $names = Listeners::name_server();
my $sockets = IO::Select->new($names, Listeners::on_ports(@ARGV));
while (1) {
    for my $socket ($sockets->can_read) {
        if ($socket == $names) {
            Listeners::answer_query($names);
        } elsif (my $client = $socket->accept) {
            next if fork;
            serve($client);
            exit;
        }
    }
}
