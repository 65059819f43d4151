// The line to the server: one task at a time, in the order in which they were asked for.

const PATIENCE_MILLISECONDS = 500;

class Server {
  #last = Promise.resolve();
  tasks = 0;
  isLost = false;

  /** Run a task after all earlier ones. It may `ask` several times. */
  queue(task) {
    this.tasks++;
    const done = this.#last.then(task).finally(() => this.tasks--);
    this.#last = done.catch(reportError);
    return done;
  }

  /** The answer, or else one with a `refusal`. */
  async ask(request) {
    const slow = setTimeout(() => (byId("working").hidden = false), PATIENCE_MILLISECONDS);
    const body = JSON.stringify(request);
    const response = await fetch(`ask${location.search}`, { method: "POST", body }).catch(() => null);
    clearTimeout(slow);
    byId("working").hidden = true;
    if (response?.ok) return response.json();
    if (response && response.status !== 403) return { refusal: "The server failed. Its terminal tells why." };
    this.isLost = true;
    return {
      refusal: "The server has stopped. Copy any text that is not saved, and run `faultgraph edit` again.",
    };
  }
}

function refuse(message = "") {
  Object.assign(byId("refusal"), { textContent: message, hidden: !message });
}
