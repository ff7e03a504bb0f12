import {
  CROSS,
  EMULATOR_CRASH,
  NETWORK_FAILURE,
  OUT_OF_DISK,
  OUT_OF_MEMORY,
  PROCESS_LIMIT,
} from "./causes/machine.js";
import * as missing from "./causes/missing.js";
import { NETWORK_ACCESS } from "./causes/network.js";
import { COMPAT, FILE_NOT_BUILT, FILES_NOT_INSTALLED, PATCH } from "./causes/packaging.js";
import { UPSTREAM_CHANGES } from "./causes/source-package.js";
import { TESTS } from "./causes/tests.js";
import { UNTRACKED_FILE } from "./causes/untracked.js";
import type { Diagnosis } from "./evidence.js";

/**
 * The first row that fits wins, so a cause stands above its symptoms: a full disk breaks anything, an
 * untracked header looks like a missing one, and a missing module fails the tests.
 */
export const DIAGNOSES: Diagnosis[] = [
  OUT_OF_DISK,
  OUT_OF_MEMORY,
  PROCESS_LIMIT,
  EMULATOR_CRASH,
  UNTRACKED_FILE,
  PATCH,
  UPSTREAM_CHANGES,
  COMPAT,
  FILES_NOT_INSTALLED,
  FILE_NOT_BUILT,
  CROSS,
  NETWORK_ACCESS,
  NETWORK_FAILURE,
  missing.HEADER,
  missing.LIBRARY,
  missing.COMMAND,
  missing.DEBHELPER_ADDON,
  missing.PKG_CONFIG_MODULE,
  missing.CMAKE_PACKAGE,
  missing.PYTHON_MODULE,
  missing.PERL_MODULE,
  TESTS,
];
