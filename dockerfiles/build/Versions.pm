# Says what becomes of each version in a package's control files when the changelog's gets its suffix.
# A pair is a version as the build saw it, and as it is released.
package Versions;

use strict;
use warnings;

use Dpkg::Control::Info;
use Dpkg::Version qw(version_compare_relation);

my $RELATION = qr/([a-zA-Z0-9][-+.a-zA-Z0-9]*)(?::[-\w]+)?\s*\(\s*(<<|<=|=|>=|>>|<|>)\s*([^\s)]+)\s*\)/;
my $WANTED = qr/Pre-Depends|Depends|Recommends|Suggests|Enhances/i;
my $UNWANTED = qr/Breaks|Conflicts|Replaces/i;
my $FIELDS = qr/$WANTED|$UNWANTED|Provides|(?:Static-)?Built-Using/i;

# The epoch is left out of the search, since rules often give a package another one.
sub replace {
    my ($version, $old, $new) = @_;
    return $new if $version eq $old;
    s/^\d+:// for $old, $new;
    # 1.0.5 is not made from 1.0, but 1.0-1.5 is made from 1.0-1.
    my $goes_on = $old =~ /-/ ? qr/\d/ : qr/[\d.]/;
    return $version =~ s/(?<![\d.])\Q$old\E(?!$goes_on)/$new/r;
}

#   top, source: the pairs of the changelog's top entry, and of the source package
#   built: the versions that the rules gave, by package
#   rules, substvars: the text of those files
sub new {
    my ($class, %facts) = @_;
    my $self = bless { %facts, declared => {}, provided => {} }, $class;
    my @stanzas = Dpkg::Control::Info->new('debian/control')->get_packages;
    # Another target builds some of the siblings.
    my %versions = ((map { $_->{Package} => $self->{top}[0] } @stanzas), %{ $self->{built} });
    $self->{siblings} = { map { $_ => [$versions{$_}, $self->stamp($versions{$_})] } keys %versions };
    $self->read_relations($_) for @stanzas;
    return $self;
}

sub of { return @{ $_[0]{siblings}{ $_[1] } } }

sub is_in_rules {
    my ($self, $text) = @_;
    return $self->{rules} =~ /^[^#\n]*(?:-v|[\s='"])\Q$text\E(?![-+~.\w\$])/m;
}

# For a package's version, which the rules may have made with `dpkg-gencontrol -v`.
sub stamp {
    my ($self, $version) = @_;
    my ($own, $stamped) = @{ $self->{top} };
    return $stamped if $version eq $own;
    return $version if $self->is_in_rules($version);
    my $new = replace($version, $own, $stamped);
    my ($revision, $new_revision) = map { /(-[^-]+)$/ ? $1 : undef } $own, $stamped;
    return $new ne $version || !$revision || !$new_revision ? $new : $version =~ s/\Q$revision\E$/$new_revision/r;
}

sub doubts {
    my ($self) = @_;
    return if $self->{top}[0] eq $self->{top}[1];
    return map { "$_ has the version $self->{built}{$_} from debian/rules, and gets no suffix, as it does not hold "
            . "the changelog's version. Make it from \$(DEB_VERSION), or set `version: \"{{version}}\"`" }
        grep { my ($old, $new) = $self->of($_); $old eq $new && !/-dbgsym$/ && !$self->is_in_rules($old) }
        sort keys %{ $self->{built} };
}

# debian/control says for certain which versions are written out, and which are dpkg's variables.
sub read_relations {
    my ($self, $stanza) = @_;
    my $package = $stanza->{Package};
    my @values = map {
        my $source = $self->{source}[$_] =~ s/\+b\d+$//r;
        +{
            'binary:Version' => $self->{siblings}{$package}[$_],
            'source:Version' => $source,
            'source:Upstream-Version' => $source =~ s/-[^-]*$//r,
        };
    } 0, 1;
    for my $field (grep { /^$FIELDS$/ } keys %$stanza) {
        my $text = $stanza->{$field};
        while ($text =~ /$RELATION/g) {
            my ($name, $operator, $written) = ($1, $2, $3);
            my @pair = map { my $value = $_; $written =~ s{\$\{([^\}]+)\}}{$value->{$1} // $&}ger } @values;
            $operator =~ s/^[<>]$/$&=/;
            $self->{declared}{$package}{ lc $field }{"$name $operator $pair[0]"} = $pair[1];
            $self->{provided}{$name} = \@pair if lc $field eq 'provides';
        }
    }
}

# For a relation that a tool or the rules have made, only its text tells where its version comes from.
sub version_in {
    my ($self, $package, $field, $name, $operator, $version) = @_;
    my $declared = $self->{declared}{$package}{ lc $field }{"$name $operator $version"};
    return $declared if defined $declared;
    my $text = "$name ($operator $version)";
    return $version if index($self->{rules}, $text) >= 0;
    if (my $sibling = $self->{siblings}{$name}) {
        return $sibling->[1] if $version eq $sibling->[0];
        return $self->stamp($version) if $operator eq '=';
    } elsif ($field =~ /Built-Using/i || $self->{substvars} =~ /^(?:shlibs|misc|perl|python3?):\S*Depends=.*\Q$text\E/m) {
        return $version;
    }
    return replace($version, @{ $self->{top} });
}

# Siblings that could be installed together without the suffix still can.
sub relation {
    my ($self, $package, $field, $name, $operator, $version) = @_;
    my $new = $self->version_in($package, $field, $name, $operator, $version);
    my $pair = $self->{siblings}{$name} // $self->{provided}{$name};
    return ($operator, $new) if !$pair || "@$pair" =~ /\$/ || $field !~ /^(?:$WANTED|$UNWANTED)$/;
    my $is_wanted = $field =~ $WANTED;
    my $suits = sub { !version_compare_relation($_[0], $_[1], $_[2]) == !$is_wanted };
    return ($operator, $new) if !$suits->($pair->[0], $operator, $version) || $suits->($pair->[1], $operator, $new);
    my %other = ('>>' => '>=', '>=' => '>>', '<<' => '<=', '<=' => '<<', '=' => '=');
    return ($suits->($pair->[1], $operator, $pair->[1]) ? $operator : $other{$operator}, $pair->[1]);
}

sub in_relations {
    my ($self, $package, $field, $text) = @_;
    return $text =~ s{$RELATION}{
        my ($whole, $name, $operator, $version) = ($&, $1, $2, $3);
        my @new = $self->relation($package, $field, $name, $operator =~ s/^[<>]$/$&=/r, $version);
        $new[1] eq $version && $new[0] eq $operator ? $whole : $whole =~ s/\(.*/(@new)/sr;
    }ger;
}

sub in_control {
    my ($self, $package, $source, $text) = @_;
    my (undef, $version) = $self->of($package);
    my $source_version = $self->{source}[1] =~ s/\+b\d+$//r;
    $text =~ s/^Version:.*/Version: $version/mi;
    $text =~ s/^($FIELDS):\K(.*(?:\n[ \t].*)*)/$self->in_relations($package, "$1", "$2")/gme;
    $text =~ s/^Source:.*\n//mi;
    $source .= " ($source_version)" if $version ne $source_version;
    $text =~ s/^Package:.*\n(?:Package-Type:.*\n)?\K/Source: $source\n/mi if $source ne $package;
    return $text;
}

# Other packages take their dependencies on a library from its shlibs and symbols files.
sub in_library_list {
    my ($self, $package, $text) = @_;
    my ($old, $new) = $self->of($package);
    $text =~ s{^ \S+ \K(\S+)}{
        my $least = $1;
        version_compare_relation($old, '>=', $least) && version_compare_relation($new, '<<', $least) ? $new : $least;
    }gme;
    return $self->in_relations($package, 'Depends', $text);
}

1;
