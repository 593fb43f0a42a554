// Runs a WASI program with this process's files and environment. usage: node wasi.mjs PROGRAM ARG...

import { readFileSync, realpathSync } from "node:fs";
import { WASI } from "node:wasi";

const ENOENT = 44;
const ENOSYS = 52;

function realpath(path) {
  const { memory, malloc, errno } = instance.exports;
  const bytes = Buffer.from(memory.buffer);
  let resolved;
  try {
    resolved = Buffer.from(`${realpathSync(bytes.subarray(path, bytes.indexOf(0, path)))}\0`);
  } catch {
    bytes.writeInt32LE(ENOENT, errno.value);
    return 0;
  }
  // Allocating may grow the memory, which replaces its buffer.
  const copy = malloc(resolved.length);
  resolved.copy(Buffer.from(memory.buffer), copy);
  return copy;
}

// What Rust's standard library expects of a newer C library than Debian's: the tag that panics are
// thrown with, the place of `errno`, `realpath`, and
// functions for modes of files and for threads that fail, as there are none.
const env = {
  __cpp_exception: new WebAssembly.Tag({ parameters: ["i32"] }),
  __errno_location: () => instance.exports.errno.value,
  realpath,
  fchmod: () => -1,
  pthread_attr_init: () => 0,
  pthread_attr_setstacksize: () => 0,
  pthread_attr_destroy: () => 0,
  pthread_create: () => ENOSYS,
  pthread_join: () => ENOSYS,
  pthread_detach: () => ENOSYS,
};

const args = process.argv.slice(2);
const wasi = new WASI({ version: "preview1", args, env: process.env, preopens: { "/": "/" } });
const imports = { env, wasi_snapshot_preview1: wasi.wasiImport };
const { instance } = await WebAssembly.instantiate(readFileSync(args[0]), imports);
process.exitCode = wasi.start(instance);
