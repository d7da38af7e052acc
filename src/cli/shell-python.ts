/**
 * A Linux distribution's LibreOffice takes its Python's library from beside the first `python3` on PATH. If that is a
 * venv's or conda's of the same version, it lacks `uno`, and LibreOffice crashes as it loads any Python extension.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";

/** The folder of the first `python3` on PATH, unless it is the system's. */
export function foreignPythonFolder(env = process.env): string | undefined {
  const first = env.PATH?.split(":").find((folder) => existsSync(join(folder, "python3")));
  return process.platform === "linux" && first !== "/usr/bin" && first !== "/bin" ? first : undefined;
}

/** The engine puts the user's own PATH back, to find the Python for the cells. */
export function withSystemPythonFirst(env: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  return foreignPythonFolder(env) ? { ...env, PATH: `/usr/bin:${env.PATH}`, CALCPY_USER_PATH: env.PATH } : env;
}
