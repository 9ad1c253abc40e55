// The REST API. Addresses are relative, so that the console also works under a proxy's path.

import { worded } from "./sentences.js";
import { beginWait, waits } from "./waits.js";

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

const UNREACHABLE = "The service does not answer. Check that it is running, then try again.";

let askWhoIsThere = () => {};

/** @param {() => void} listener */
export function onUnauthorized(listener) {
  askWhoIsThere = listener;
}

/** @param {string} path @param {Query} [query] Empty values are left out. */
export function url(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  const search = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return `api/v1${path}${search && "?"}${search}`;
}

/** @param {string} path @param {Query} [query] */
export const get = (path, query) => request(url(path, query), {});

/**
 * @param {"POST" | "PUT" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
export function send(method, path, body, signal) {
  if (!body || body instanceof FormData) return request(url(path), { method, body, signal });
  const headers = { "Content-Type": "application/json" };
  return request(url(path), { method, headers, body: JSON.stringify(body), signal });
}

/**
 * @param {string} address
 * @param {RequestInit} options
 * @returns {Promise<any>} Rejects with an error whose message is fit to show.
 */
async function request(address, options) {
  const wait = beginWait();
  const named = { ...options, headers: { ...options.headers, "Progress-Id": wait.id } };
  const sent = options.body instanceof FormData ? upload(address, named, wait) : fetch(address, named);
  const response = await sent.catch(() => Promise.reject(new Error(UNREACHABLE))).finally(() => waits.delete(wait));
  if (response.status === 204) return null;
  const answer = worded(await response.json().catch(() => null));
  if (response.ok && answer) return answer;
  if (response.status === 401) askWhoIsThere();
  throw new Error(answer?.detail ?? `The service's answer (${response.status}) cannot be read. Try again.`);
}

/**
 * Like `fetch`, which cannot tell how much of a file has gone.
 * @param {string} address
 * @param {RequestInit} options
 * @param {import("./waits.js").Wait} wait
 * @returns {Promise<Response>}
 */
function upload(address, { method = "POST", headers, body, signal }, wait) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const transfer = new XMLHttpRequest();
    transfer.open(method, address);
    new Headers(headers).forEach((value, name) => transfer.setRequestHeader(name, value));
    transfer.upload.onprogress = ({ loaded, total }) => (wait.uploaded = loaded < total ? loaded / total : undefined);
    transfer.onload = () => resolve(new Response(transfer.responseText || null, { status: transfer.status }));
    transfer.onerror = transfer.onabort = reject;
    signal?.addEventListener("abort", () => transfer.abort());
    transfer.send(/** @type {FormData} */ (body));
  });
}
