// Requests to the service. The API key stays in this tab's storage, and never goes into the URL.

export const key = {
  get: () => sessionStorage.getItem("rocflow-key"),
  set: (value) => sessionStorage.setItem("rocflow-key", value),
};

export async function send(path, body, signal, accept = "*/*") {
  const headers = { Accept: accept, ...(key.get() && { Authorization: `Bearer ${key.get()}` }) };
  const post = body && { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" } };
  const response = await fetch(path, { headers, signal, ...post });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw Object.assign(new Error(problem.detail ?? `The server answered ${response.status}.`), { status: response.status, line: problem.line });
}

export const json = async (...request) => (await send(...request)).json();

export const modelPath = (model, route) => `v1/models/${encodeURIComponent(model.name)}@${model.version}/${route}`;

export function asCurl(model, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const url = new URL(`v1/models/${model.name}/query`, location.href);
  const authorization = key.get() ? ' -H "Authorization: Bearer $ROCFLOW_API_KEY"' : "";
  return `curl ${quoted(url.href)}${authorization} -H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
}

// Runs `task` as often as the server keeps up, always for the newest state. `task` gives a function that shows its
// reply, which is dropped if a newer reply is already on show.
export function newestOnly(task, patience = 250) {
  let started = 0, shown = 0, busy = false, wanted = false;
  async function run() {
    if (busy) return void (wanted = true);
    const number = ++started;
    [busy, wanted] = [true, false];
    const release = () => {
      if (number !== started) return;
      busy = false;
      if (wanted) run();
    };
    const timer = setTimeout(release, patience); // one slow reply must not freeze the picture
    const show = await task();
    clearTimeout(timer);
    release();
    if (number > shown) {
      shown = number;
      show();
    }
  }
  return run;
}
