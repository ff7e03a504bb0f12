export { initMatrix } from "../inputs/matrix/init.js";
export { type LoadOptions, loadMatrix } from "../inputs/matrix/load.js";
