// What a container needs so that its requests reach the recorder.
import { scriptText } from "../../base/scripts.js";
import type { ContainerSpec } from "../../system/engine/interface.js";

export const RELAY_FOLDER = "/build/in/relay";
export const RELAY_SCRIPTS = ["Carrier.pm", "Listeners.pm", "relay.pl", "replay.pl", "with-relay.sh"];

const BUNDLE = "/etc/ssl/certs/ca-certificates.crt";
/** The address is that in dockerfiles/relay/Listeners.pm. */
const PROXY = "http://127.0.0.77:80";
const BUNDLE_VARIABLES = [
  ...["SSL_CERT_FILE", "CURL_CA_BUNDLE", "GIT_SSL_CAINFO", "CARGO_HTTP_CAINFO"],
  ...["PIP_CERT", "REQUESTS_CA_BUNDLE", "DENO_CERT"],
];
/** Every name leads to the relay anyway. These also bring it the URLs with an address, or with another port. */
const PROXIES = {
  http_proxy: PROXY,
  https_proxy: PROXY,
  no_proxy: "localhost,127.0.0.1,::1,debfarm,verifier",
};

const RELAY_ENV: Record<string, string> = {
  ...Object.fromEntries(BUNDLE_VARIABLES.map((name) => [name, BUNDLE])),
  NODE_EXTRA_CA_CERTS: `${RELAY_FOLDER}/authority.pem`,
  ...PROXIES,
  // These requests depend on the date, or are uploads.
  npm_config_audit: "false",
  npm_config_update_notifier: "false",
  PIP_DISABLE_PIP_VERSION_CHECK: "1",
  YARN_DISABLE_SELF_UPDATE_CHECK: "true",
};

export function withRelay(spec: ContainerSpec): ContainerSpec {
  const java = `-Djavax.net.ssl.trustStore=${RELAY_FOLDER}/authority.jks ${spec.env?.JAVA_TOOL_OPTIONS ?? ""}`;
  return {
    ...spec,
    command: ["/bin/sh", `${RELAY_FOLDER}/with-relay.sh`, ...spec.command],
    env: { ...RELAY_ENV, ...spec.env, JAVA_TOOL_OPTIONS: java.trim() },
    sysctls: { "net.ipv4.ip_unprivileged_port_start": "0" },
  };
}

/** For the fingerprint. */
export function relayInputs(): unknown {
  return [RELAY_ENV, RELAY_SCRIPTS.map((name) => scriptText(`relay/${name}`))];
}
