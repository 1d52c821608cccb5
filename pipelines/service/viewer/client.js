// Talks to the service. All goes through fetch, since EventSource and links cannot carry a token.
import { byId } from "./dom.js";

const TOKEN = "streamfem token";
const RETRY_MILLISECONDS = 1000;

export class ServiceError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

function askForToken() {
  const dialog = byId("login");
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }))
    .then(() => sessionStorage.setItem(TOKEN, byId("token").value.replace(/[^!-~]/g, "")));
}

export async function request(path, options = {}) {
  for (;;) {
    const secret = hasToken() && { authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` };
    const response = await fetch(path, { ...options, headers: { ...options.headers, ...secret } });
    if (response.ok) return response;
    if (response.status === 401) await askForToken();
    else {
      const { message } = await response.json().catch(() => ({ message: response.statusText }));
      throw new ServiceError(response.status, message);
    }
  }
}

export const requestJson = async (path, options) => await (await request(path, options)).json();

/** A run's events from the first to the last, across broken connections. */
export async function* eventsOf(id, signal, onBreak) {
  for (let seen = "0";;) {
    try {
      const headers = { "last-event-id": seen };
      const { body } = await request(`runs/${id}/events`, { headers, signal });
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", piece; !(piece = await reader.read()).done;) {
        const blocks = (rest + piece.value).split("\n\n");
        rest = blocks.pop();
        for (const block of blocks) {
          const [, number, data] = /^id: (\d+)\ndata: (.*)/s.exec(block) ?? [];
          if (!data || signal.aborted) continue;
          const event = JSON.parse(data);
          seen = number;
          yield event;
          if (event.event === "done" || event.event === "error") return;
        }
      }
    } catch (error) {
      if (error.status < 429) throw error;
    }
    if (signal.aborted) return;
    onBreak();
    await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
  }
}
