//! A client of rust-analyzer, over the language server protocol, with one file open.

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use std::{
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Child, ChildStdin, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

/// Far more than loading the project takes, so that only a hang fails a test.
const PATIENCE: Duration = Duration::from_secs(600);

/// The protocol's errors for a request that a change overtook.
const OVERTAKEN: [i64; 2] = [-32801, -32802];

pub struct Client {
    server: Child,
    input: ChildStdin,
    messages: Receiver<Value>,
    uri: String,
    text: String,
    /// The last request's id, or the file's version.
    count: u64,
}

impl Client {
    /// Returns once the server has built the macro and loaded the crate in `folder`.
    pub fn start(mut server: Command, folder: &Path) -> Result<Self> {
        let mut server = server
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let input = server.stdin.take().context("no pipe")?;
        let mut output = BufReader::new(server.stdout.take().context("no pipe")?);
        let (sender, messages) = mpsc::channel();
        thread::spawn(
            move || while read(&mut output).is_some_and(|read| sender.send(read).is_ok()) {},
        );
        let root = format!("file://{}", folder.display());
        let mut client = Self {
            server,
            input,
            messages,
            uri: format!("{root}/src/lib.rs"),
            text: String::new(),
            count: 0,
        };
        let options = json!({
            "checkOnSave": false,
            "cachePriming": { "enable": false },
            "diagnostics": { "experimental": { "enable": true } },
        });
        let capabilities = json!({
            "general": { "positionEncodings": ["utf-8"] },
            "textDocument": { "diagnostic": {} },
            "experimental": { "serverStatusNotification": true },
        });
        let hello = json!({ "rootUri": root, "capabilities": capabilities, "initializationOptions": options });
        client.request("initialize", &hello)?;
        client.send(json!({ "method": "initialized", "params": {} }))?;
        let status = client.wait(|message| message["params"]["quiescent"] == true)?;
        if status["params"]["health"] == "error" {
            bail!("rust-analyzer: {}", status["params"]["message"]);
        }
        let file = json!({ "uri": client.uri, "languageId": "rust", "version": 0, "text": "" });
        client.send(
            json!({ "method": "textDocument/didOpen", "params": { "textDocument": file } }),
        )?;
        Ok(client)
    }

    /// Replaces the file's text.
    pub fn edit(&mut self, text: &str) -> Result<()> {
        (self.text, self.count) = (text.to_owned(), self.count + 1);
        let file = json!({ "uri": self.uri, "version": self.count });
        let params = json!({ "textDocument": file, "contentChanges": [{ "text": text }] });
        self.send(json!({ "method": "textDocument/didChange", "params": params }))
    }

    /// The hover text at `place`: a piece of the file, with a `$` for the cursor.
    pub fn hover(&mut self, place: &str) -> Result<String> {
        let contents = &self.ask("hover", place)?["contents"];
        Ok(contents["value"].as_str().unwrap_or_default().to_owned())
    }

    /// The file's text from each definition to the end of its line.
    pub fn definitions(&mut self, place: &str) -> Result<Vec<String>> {
        let found = self.ask("definition", place)?;
        Ok(self.lines(&found))
    }

    /// The same of each reference, in the file's order.
    pub fn references(&mut self, place: &str) -> Result<Vec<String>> {
        let found = self.ask("references", place)?;
        Ok(self.lines(&found))
    }

    pub fn completions(&mut self, place: &str) -> Result<Vec<String>> {
        let found = self.ask("completion", place)?;
        let name = |item: &Value| Some(item["filterText"].as_str()?.to_owned());
        Ok(each(&found["items"]).filter_map(name).collect())
    }

    /// Each diagnostic's message, and the text that it starts at.
    pub fn diagnostics(&mut self) -> Result<Vec<(String, String)>> {
        let file = json!({ "textDocument": { "uri": self.uri } });
        let found = self.request("textDocument/diagnostic", &file)?;
        let shown = each(&found["items"]).map(|item| {
            let message = item["message"].as_str().unwrap_or_default();
            (message.to_owned(), self.line(&item["range"]))
        });
        Ok(shown.collect())
    }

    fn lines(&self, locations: &Value) -> Vec<String> {
        let mut locations: Vec<&Value> = each(locations).collect();
        locations.sort_by_key(|location| start(&location["range"]));
        locations.dedup();
        let show = |location: &Value| match location["uri"] == *self.uri {
            true => self.line(&location["range"]),
            false => location["uri"].to_string(),
        };
        locations.into_iter().map(show).collect()
    }

    fn line(&self, range: &Value) -> String {
        let (line, column) = start(range);
        self.text.lines().nth(line).unwrap_or_default()[column..].to_owned()
    }

    fn ask(&mut self, method: &str, place: &str) -> Result<Value> {
        let start = self.text.find(&place.replace('$', ""));
        let start = start.with_context(|| format!("the file has no `{place}`"))?;
        let before = &self.text[..start + place.find('$').context("no cursor")?];
        let column = before.len() - before.rfind('\n').map_or(0, |end| end + 1);
        let params = json!({
            "textDocument": { "uri": self.uri },
            "position": { "line": before.matches('\n').count(), "character": column },
            "context": { "includeDeclaration": true, "triggerKind": 1 },
        });
        self.request(&format!("textDocument/{method}"), &params)
    }

    fn request(&mut self, method: &str, params: &Value) -> Result<Value> {
        loop {
            self.count += 1;
            let id = self.count;
            self.send(json!({ "id": id, "method": method, "params": params }))?;
            let mut answer =
                self.wait(|message| message["id"] == id && message["method"].is_null())?;
            match answer["error"]["code"].as_i64() {
                None => return Ok(answer["result"].take()),
                Some(code) if OVERTAKEN.contains(&code) => {}
                Some(_) => bail!("{method}: {}", answer["error"]),
            }
        }
    }

    fn wait(&mut self, wanted: impl Fn(&Value) -> bool) -> Result<Value> {
        loop {
            let message = self.messages.recv_timeout(PATIENCE);
            let message = message.context("rust-analyzer does not answer")?;
            if wanted(&message) {
                return Ok(message);
            }
        }
    }

    fn send(&mut self, mut message: Value) -> Result<()> {
        message["jsonrpc"] = "2.0".into();
        let text = message.to_string();
        Ok(write!(
            self.input,
            "Content-Length: {}\r\n\r\n{text}",
            text.len()
        )?)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

fn each(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A range's first line and column.
fn start(range: &Value) -> (usize, usize) {
    let number = |key: &str| range["start"][key].as_u64().unwrap_or_default() as usize;
    (number("line"), number("character"))
}

fn read(output: &mut impl BufRead) -> Option<Value> {
    let mut length = 0;
    loop {
        let mut line = String::new();
        output.read_line(&mut line).ok().filter(|&read| read > 0)?;
        match line.trim().split_once(": ") {
            Some(("Content-Length", value)) => length = value.parse().ok()?,
            Some(_) => {}
            None => break,
        }
    }
    let mut body = vec![0; length];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
