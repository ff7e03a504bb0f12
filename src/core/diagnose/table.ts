import { BUILD_PROFILE, HOME_FOLDER, UNSET_VARIABLE } from "./causes/environment.js";
import * as machine from "./causes/machine.js";
import * as missing from "./causes/missing.js";
import { AUTHORITY_SHIPPED, NETWORK_ACCESS } from "./causes/network.js";
import { COMPAT, FILE_NOT_BUILT, FILES_NOT_INSTALLED, PATCH } from "./causes/packaging.js";
import { FAKEROOT, REAL_ROOT } from "./causes/root.js";
import { UPSTREAM_CHANGES } from "./causes/source-package.js";
import { TESTS } from "./causes/tests.js";
import { ABSENT_SUBMODULE, NO_GIT_FOLDER, UNTRACKED_FILE } from "./causes/unstaged.js";
import type { Diagnosis } from "./evidence.js";

/**
 * The first row that fits wins, so a cause stands above its symptoms: a full disk breaks anything, an
 * untracked header looks like a missing one, and a missing module fails the tests.
 */
export const DIAGNOSES: Diagnosis[] = [
  AUTHORITY_SHIPPED,
  machine.OUT_OF_DISK,
  machine.OUT_OF_MEMORY,
  machine.PROCESS_LIMIT,
  machine.OPEN_FILE_LIMIT,
  machine.OLD_EMULATOR,
  machine.EMULATOR_CRASH,
  ABSENT_SUBMODULE,
  machine.ISOLATION,
  machine.LARGE_FILES,
  UNTRACKED_FILE,
  PATCH,
  UPSTREAM_CHANGES,
  COMPAT,
  FILES_NOT_INSTALLED,
  FILE_NOT_BUILT,
  machine.CROSS,
  NETWORK_ACCESS,
  machine.NETWORK_FAILURE,
  REAL_ROOT,
  missing.HEADER,
  missing.LIBRARY,
  missing.COMMAND,
  missing.DEBHELPER_ADDON,
  missing.PKG_CONFIG_MODULE,
  missing.CMAKE_PACKAGE,
  missing.PYTHON_MODULE,
  missing.PERL_MODULE,
  FAKEROOT,
  HOME_FOLDER,
  BUILD_PROFILE,
  UNSET_VARIABLE,
  TESTS,
  NO_GIT_FOLDER,
];
