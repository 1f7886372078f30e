// Null if the server refuses or is gone; the user is told why.

import { say } from "./dom.js";

export async function request(route, body) {
  try {
    const response = await fetch(`api/${route}`, body && { method: "POST", body: JSON.stringify(body) });
    const answer = await response.json();
    if (typeof answer.error !== "string") return answer;
    say(answer.error, { problem: true });
  } catch {
    say("The server does not answer. Your edits so far are saved: start hsigraph view again.", { problem: true, stays: true });
  }
  return null;
}
