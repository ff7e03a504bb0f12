/** Fails a test that needs root, where skipping it would let a run look complete. */
export function requireRoot(purpose: string): void {
  if (process.getuid?.() !== 0)
    throw new Error(`This test needs root, to ${purpose}. Run the tests as root.`);
}
