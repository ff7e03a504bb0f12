import type Docker from "dockerode";
import { EngineRefusal } from "./client/errors.js";
import type { Host } from "./host.js";
import { OUR_LABELS, OURS } from "./labels.js";

interface Usage {
  Volumes?: Docker.VolumeInspectInfo[] | null;
}

/** Does nothing if the volume exists. */
export async function createVolume({ client }: Host, name: string): Promise<void> {
  await client.call("create a volume", undefined, (abortSignal) =>
    client.docker.createVolume({ Name: name, Labels: OUR_LABELS, abortSignal }),
  );
}

export async function listVolumes({ client }: Host): Promise<{ name: string; sizeBytes: number }[]> {
  const { Volumes } = await client.call("list volumes", undefined, (abortSignal) =>
    client.docker.listVolumes({ filters: { label: [OURS] }, abortSignal }),
  );
  if (!Volumes?.length) return [];
  // Only the disk usage report has sizes. Docker 20.10 makes one at a time, and refuses a second.
  // dockerode's `df` drops the type, without which the engine also walks every container and image.
  const usage = await client
    .call("measure volumes", undefined, (abortSignal) =>
      client.dial<Usage>("/system/df?", abortSignal, { options: { type: "volume" } }),
    )
    .catch((error: unknown): Usage => {
      if (error instanceof EngineRefusal) return {};
      throw error;
    });
  const sizes = new Map(usage.Volumes?.map(({ Name, UsageData }) => [Name, UsageData?.Size ?? 0]));
  return Volumes.map(({ Name }) => ({ name: Name, sizeBytes: Math.max(0, sizes.get(Name) ?? 0) }));
}

export async function removeVolume({ client }: Host, name: string): Promise<boolean> {
  try {
    await client.call("remove a volume", undefined, () => client.docker.getVolume(name).remove());
  } catch (error) {
    if (!(error instanceof EngineRefusal && [404, 409].includes(error.status))) throw error;
    return error.status === 404;
  }
  return true;
}
