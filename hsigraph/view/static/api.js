// Requests to the server.

import { say } from "./dom.js";

export const restart = { command: "hsigraph view RUN" };

// Returns null if the server refuses or is gone, and tells the user why.
export async function request(route, body) {
  try {
    const response = await fetch(`api/${route}`, body && { method: "POST", body: JSON.stringify(body) });
    const answer = await response.json();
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
