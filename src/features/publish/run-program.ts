import { spawn } from "node:child_process";
import { once } from "node:events";

export interface ProgramResult {
  ok: boolean;
  stdout: Buffer;
  stderr: string;
}

const MOST_BYTES = 16 << 20;

/** Runs a program of the user's with their terminal, where gpg and ssh ask for passphrases. */
export async function runProgram(
  program: string,
  args: string[],
  signal: AbortSignal,
): Promise<ProgramResult> {
  signal.throwIfAborted();
  const child = spawn(program, args, { stdio: ["inherit", "pipe", "pipe"], signal });
  let bytes = 0;
  const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => {
    const chunks: Buffer[] = [];
    stream.on("data", (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes > MOST_BYTES) child.kill();
      else chunks.push(chunk);
    });
    return chunks;
  }) as [Buffer[], Buffer[]];
  const [code] = await once(child, "close");
  return {
    ok: code === 0 && bytes <= MOST_BYTES,
    stdout: Buffer.concat(stdout),
    stderr: Buffer.concat(stderr).toString(),
  };
}

export function lastLines(text: string): string[] {
  return text.split("\n").filter(Boolean).slice(-10);
}
