// SPDX-License-Identifier: GPL-3.0-or-later
// The connection to the engine.

const SILENCE_MS = 3000; // the engine sends something every second
const RETRY_MS = 500;

const token = new URLSearchParams(location.search).get("token");

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
function address(path, query = {}) {
  return `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
}

/**
 * Gets JSON, or posts it. Throws the engine's own words when it refuses.
 * @param {string} path
 * @param {{query?: Record<string, string>, post?: object}} options
 * @returns {Promise<any>}
 */
export async function request(path, { query, post } = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), SILENCE_MS);
  const writing = post ? { method: "POST", body: JSON.stringify(post) } : {};
  try {
    const response = await fetch(address(path, query), { ...writing, signal: abort.signal })
      .catch(() => Promise.reject(new Error("The engine does not answer.")));
    const body = await response.json();
    if (!response.ok) throw new Error(body.error);
    return body;
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Follows the engine's events for good, connecting again whenever they stop.
 * @param {{tree: (root: any) => void, values: (values: any) => void,
 *          lost: (reason: string) => void}} handlers
 */
export function follow(handlers) {
  /** @type {EventSource | null} */
  let source = null;
  let timer = 0;

  /** @type {(action: () => void, delayMs: number) => void} */
  const after = (action, delayMs) => {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs);
  };

  function close() {
    clearTimeout(timer);
    if (source) source.close();
    source = null;
  }

  function lose() {
    close();
    handlers.lost("The engine is gone. Reconnecting…");
    after(connect, RETRY_MS);
  }

  // A refused stream does not say why, but a refused request does.
  function explain() {
    close();
    request("/", { query: { HOST_INFO: "" } }).then(
      () => "Too many consoles are open. Waiting for one to close…",
      (error) => `The engine refuses: ${error.message}`,
    ).then((reason) => {
      if (source) return;
      handlers.lost(reason);
      after(connect, SILENCE_MS);
    });
  }

  function connect() {
    close();
    // A browser allows few connections to one server, so hidden tabs give theirs up.
    if (document.hidden) return;
    const opened = source = new EventSource(address("/.hedron/events"));
    after(lose, SILENCE_MS);
    opened.onerror = () => (opened.readyState === EventSource.CLOSED ? explain() : lose());
    for (const name of /** @type {const} */ (["tree", "values"])) {
      opened.addEventListener(name, (event) => {
        after(lose, SILENCE_MS);
        handlers[name](JSON.parse(event.data));
      });
    }
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}
