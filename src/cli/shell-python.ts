/**
 * A venv's `python3` first on PATH crashes a Linux distribution's LibreOffice; see `native/system-python.c`. The command
 * does not rely on that library, which a build with no C compiler lacks.
 */
import { foreignPythonFolder } from "../platform/folders.ts";

/** The engine puts the user's own PATH back, to find the Python for the cells. */
export function withSystemPythonFirst(env: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  return foreignPythonFolder(env) ? { ...env, PATH: `/usr/bin:${env.PATH}`, CALCPY_USER_PATH: env.PATH } : env;
}
