// Makes a native Node answer as the target's, so that npm and node-gyp choose the target's code.
for (const [name, value] of Object.entries(require("./node-identity.json")))
  Object.defineProperty(process, name, { value });
process.execArgv = process.execArgv.filter((word) => !word.endsWith(__filename));
