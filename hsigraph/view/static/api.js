// Requests to the server, one at a time.

import { say } from "./toast.js";

export const restart = { command: "hsigraph view RUN" };

let queue = Promise.resolve();
let pending = 0;

// Returns null if the server refuses or is gone, and tells the user why.
export async function request(route, body) {
  try {
    const response = await fetch(`api/${route}`, body && { method: "POST", body: JSON.stringify(body) });
    const tooLarge = { error: "That is too much for one answer. Give it in smaller parts." };
    const answer = response.status === 413 ? tooLarge : await response.json();
    if (typeof answer.error !== "string") return answer;
    say(answer.error, { problem: true });
  } catch {
    say(`The server does not answer. Your edits so far are saved. To go on, run: ${restart.command}`, {
      problem: true,
      stays: true,
    });
  }
  return null;
}

export const isBusy = () => pending > 0;

// Does the work after all that was asked for before it.
export function inTurn(work) {
  pending += 1;
  document.body.dataset.busy = true;
  queue = queue.then(work).catch(reportError).then(() => {
    pending -= 1;
    document.body.dataset.busy = isBusy();
  });
}

// Returns a function that asks for the work, unless that is waiting for its turn already.
export function onceInTurn(work) {
  let isWaiting = false;
  return () => {
    if (isWaiting) return;
    isWaiting = true;
    inTurn(() => {
      isWaiting = false;
      return work();
    });
  };
}
