// @ts-check
// The review page's buttons.

for (const button of document.querySelectorAll("button")) {
  button.onclick = async () => {
    const isAccepted = button.value === "accept";
    const body = JSON.stringify(isAccepted ? { accepted: true } : { hidden: true });
    const response = await fetch(button.closest("li")?.dataset.path ?? "", { method: "PATCH", body }).catch(() => null);
    if (response?.ok) button.parentElement?.replaceChildren(isAccepted ? "Accepted." : "It stays hidden.");
    else alert(response ? (await response.json()).error : "The station cannot be reached.");
  };
}
