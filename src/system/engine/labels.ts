/** On every image, volume and container that debfarm makes. */
export const OURS = "debfarm";
/** On containers: the machine and the process that will remove them. */
export const OWNER_HOST = "debfarm.host";
export const OWNER_PROCESS = "debfarm.process";

/** The value is the version of this labelling scheme. */
export const OUR_LABELS: Record<string, string> = { [OURS]: "1" };
