# shellcheck shell=sh
# Points apt at the job folder, so that nothing of the machine it runs on is read or changed.

mkdir -p etc/apt.conf.d etc/preferences.d etc/sources.list.d etc/trusted.gpg.d archives/partial out
touch status
cat >apt.conf <<'CONFIG'
Dir::Etc::parts "/dev/null";
Dir::Etc::main "/dev/null";
Acquire::Languages "none";
Acquire::ForceHash "sha256";
Acquire::PDiffs "false";
Acquire::Retries "3";
Acquire::http::Timeout "30";
Acquire::AllowReleaseInfoChange "true";
APT::Update::Error-Mode "any";
APT::Install-Recommends "false";
APT::Get::Assume-Yes "true";
APT::Get::allow-downgrades "true";
APT::Get::Always-Include-Phased-Updates "true";
APT::Sandbox::User "root";
Debug::NoLocking "true";
CONFIG
cat options >>apt.conf
export APT_CONFIG="$PWD/apt.conf" LC_ALL=C

# apt takes seconds to digest the lists. On the host ./kept links to a folder where that lasts, which
# works only if the lists have the same paths each time.
state=$PWD
if [ -L kept ]; then
    state=$(readlink kept)
    cp -Rn lists "$state/" 2>/dev/null || true
    # apt digests them again if its sources look newer. Other sources have another folder.
    touch -d @1 etc/sources.list etc/sources.list.d
fi

in_job() {
    tool=$1
    shift
    "$tool" -q -o "Dir=$PWD" -o "Dir::Etc=$PWD/etc" -o "Dir::Cache=$PWD" -o "Dir::State=$PWD" \
        -o "Dir::State::lists=$state/lists" -o "Dir::Cache::srcpkgcache=$state/srcpkgcache.bin" \
        -o "Dir::State::status=$PWD/status" -o "Dir::Log=$PWD" "$@"
}
