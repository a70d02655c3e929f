import { button, html } from "./dom.js";

/** A modal question. Resolves to the label of the action that was chosen, or to null. */
export function ask(title, content, actions = []) {
  return new Promise((resolve) => {
    const dismiss = button(actions.length ? "Cancel" : "Close", () => dialog.close());
    const choices = actions.map((label) => html("button", { class: "primary", value: label }, label));
    const footer = html("div", { class: "actions" }, dismiss, choices);
    const dialog = html("dialog", {}, html("form", { method: "dialog" }, html("h2", {}, title), content, footer));
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue || null);
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** Resolves to the text that was typed, or to null. */
export async function askForText(title, explanation, action, attributes) {
  const input = html("input", { required: true, autofocus: true, autocomplete: "off", ...attributes });
  return (await ask(title, [html("p", {}, explanation), input], [action])) && input.value.trim();
}
