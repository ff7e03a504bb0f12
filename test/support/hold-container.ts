// A run that holds one container until it is ended. Its argument is a word by which to find the container.

import { cacheFolder } from "../../src/system/cache/cache.js";
import { connectEngine } from "../../src/system/engine/connect.js";
import { never, runToEnd, tinyImage } from "./tiny-image.js";

const engine = await connectEngine({ cache: cacheFolder() });
const { spec } = await tinyImage(engine);
await runToEnd(engine, spec(`echo holding ${process.argv[2]}; sleep 600`), never, console.log);
