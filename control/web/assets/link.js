// SPDX-License-Identifier: GPL-3.0-or-later
// The connection to the engine: one WebSocket, or where that cannot be had, events and posts.

/**
 * @typedef {{values: Record<string, any[]>, error?: string}} Written
 * @typedef {{tree: (root: any) => void, values: (values: any) => void,
 *            lost: (reason: string) => void}} Handlers
 */

const SILENCE_MS = 3000; // the engine sends something every second
const RETRY_MS = 500;
const SOCKET_RETRY_MS = 10000;
const NO_ANSWER = "The engine does not answer.";
const GONE = "The engine is gone. Reconnecting…";

const token = new URLSearchParams(location.search).get("token");

/** @type {((values: object) => Promise<Written>) | null} while the socket is open */
let writeOnSocket = null;

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
function address(path, query = {}) {
  return `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
}

/** @type {(path: string, query?: Record<string, string>) => string} */
export const socketAddress = (path, query) =>
  location.origin.replace("http", "ws") + address(path, query);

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
    const response = await fetch(address(path, query), { ...writing, signal: abort.signal });
    const body = await response.json();
    if (!response.ok) throw new RangeError(body.error);
    return body;
  } catch (error) {
    throw new Error(error instanceof RangeError ? error.message : NO_ANSWER);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @param {object} values by address
 * @returns {Promise<Written>}
 */
export function write(values) {
  return writeOnSocket ? writeOnSocket(values) : request("/", { post: values }).then(
    (written) => ({ values: written }), (error) => ({ values: {}, error: error.message }));
}

/**
 * These two give the way to close what they opened, after which it calls nothing back.
 * @typedef {(hear: (name: "tree" | "values", data: any) => void, end: () => void) => () => void}
 *   Opener
 * @type {Opener}
 */
function openSocket(hear, end) {
  const socket = new WebSocket(socketAddress("/"));
  /** @type {((written: Written) => void)[]} the engine answers in order */
  const awaiting = [];
  socket.onopen = () => {
    socket.send(JSON.stringify({ COMMAND: "FOLLOW" }));
    writeOnSocket = (values) => new Promise((resolve) => {
      awaiting.push(resolve);
      socket.send(JSON.stringify({ COMMAND: "WRITE", DATA: values }));
    });
  };
  socket.onmessage = (event) => {
    const { COMMAND: command, DATA: data } = JSON.parse(event.data);
    if (command === "WRITTEN") awaiting.splice(0, 1)[0](data);
    else if (command === "TREE" || command === "VALUES") hear(command.toLowerCase(), data);
  };
  socket.onclose = end;
  return () => {
    socket.onopen = socket.onmessage = socket.onclose = writeOnSocket = null;
    socket.close();
    for (const resolve of awaiting.splice(0)) resolve({ values: {}, error: NO_ANSWER });
  };
}

/** @type {Opener} */
function openEvents(hear, end) {
  const source = new EventSource(address("/.hedron/events"));
  source.onerror = end;
  for (const name of /** @type {const} */ (["tree", "values"]))
    source.addEventListener(name, (event) => hear(name, JSON.parse(event.data)));
  return () => source.close();
}

/**
 * Hears the engine until the connection ends or falls silent.
 * @param {Opener} open
 * @param {(name: "tree" | "values", data: any) => void} hear
 * @returns {{heard: Promise<boolean>, close: () => void}} `heard` comes at the end
 */
function session(open, hear) {
  let close = () => {};
  const heard = new Promise((resolve) => {
    let timer = setTimeout(() => close(), SILENCE_MS), anything = false, closed = false;
    const shut = open((name, data) => {
      anything = true;
      clearTimeout(timer);
      timer = setTimeout(close, SILENCE_MS);
      hear(name, data);
    }, () => close());
    close = () => {
      clearTimeout(timer);
      if (!closed) shut();
      closed = true;
      resolve(anything);
    };
  });
  return { heard, close };
}

/** @param {number} delayMs */
const pause = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs));

/**
 * Some proxies pass no WebSocket, and Safari opens none to a certificate that it has warned of.
 * Event streams use up a browser's connections, so the socket is tried again now and then.
 * @param {(name: "tree" | "values", data: any) => void} hear
 * @returns {Promise<boolean>} whether either could be had
 */
async function followOnce(hear) {
  if (await session(openSocket, hear).heard) return true;
  const events = session(openEvents, hear), ended = events.heard.then(() => true);
  while (!await Promise.race([ended, pause(SOCKET_RETRY_MS)])) {
    const socket = session(openSocket, (name, data) => {
      events.close();
      hear(name, data);
    });
    await socket.heard;
  }
  return events.heard;
}

/**
 * Follows the engine for good, connecting again whenever it stops.
 * @param {Handlers} handlers
 */
export async function follow(handlers) {
  for (;; await pause(RETRY_MS)) {
    // A refused socket does not say why, and Firefox waits longer after each that fails.
    const trouble = await request("/", { query: { HOST_INFO: "" } }).then(() => "",
      ({ message }) => (message === NO_ANSWER ? GONE : `The engine refuses: ${message}`));
    const heard = !trouble && await followOnce((name, data) => handlers[name](data));
    handlers.lost(trouble || (heard ? GONE : "The engine takes no more consoles. Waiting…"));
  }
}
