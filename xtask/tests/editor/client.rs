//! A client of rust-analyzer, over the language server protocol, with one file open.

use anyhow::{Context, Result, bail};
use lsp_server::{ErrorCode, Message, Notification, Request};
use lsp_types::{
    CompletionResponse, DocumentDiagnosticReport, DocumentDiagnosticReportResult,
    GotoDefinitionResponse, HoverContents, Location, Position, notification, request,
};
use serde_json::{Value, json};
use std::{
    io::BufReader,
    path::Path,
    process::{Child, ChildStdin, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

/// Far more than loading the project takes, so that only a hang fails a test.
const TIMEOUT: Duration = Duration::from_secs(600);

/// The errors of a request that an edit made stale. It is sent again.
const STALE: [i32; 2] = [
    ErrorCode::ContentModified as i32,
    ErrorCode::ServerCancelled as i32,
];

pub struct Client {
    server: Child,
    input: ChildStdin,
    messages: Receiver<Message>,
    uri: String,
    text: String,
    /// The last request's id, or the file's version.
    count: i32,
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
        thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output)
                && sender.send(message).is_ok()
            {}
        });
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
        client.request::<request::Initialize>(&hello)?;
        client.notify::<notification::Initialized>(json!({}))?;
        let status = client.wait(|message| match message {
            Message::Notification(note) if note.params["quiescent"] == true => Some(note.params),
            _ => None,
        })?;
        if status["health"] == "error" {
            bail!("rust-analyzer: {}", status["message"]);
        }
        let file = json!({ "uri": client.uri, "languageId": "rust", "version": 0, "text": "" });
        client.notify::<notification::DidOpenTextDocument>(json!({ "textDocument": file }))?;
        Ok(client)
    }

    /// Replaces the file's text.
    pub fn edit(&mut self, text: &str) -> Result<()> {
        self.text = text.to_owned();
        self.count += 1;
        let file = json!({ "uri": self.uri, "version": self.count });
        let params = json!({ "textDocument": file, "contentChanges": [{ "text": text }] });
        self.notify::<notification::DidChangeTextDocument>(params)
    }

    /// The hover text at `place`: a piece of the file, with a `$` for the cursor.
    pub fn hover(&mut self, place: &str) -> Result<String> {
        let hover = self.request_at::<request::HoverRequest>(place)?;
        Ok(match hover.map(|hover| hover.contents) {
            Some(HoverContents::Markup(markup)) => markup.value,
            _ => String::new(),
        })
    }

    /// The file's text from each definition to the end of its line.
    pub fn definitions(&mut self, place: &str) -> Result<Vec<String>> {
        Ok(match self.request_at::<request::GotoDefinition>(place)? {
            Some(GotoDefinitionResponse::Array(found)) => self.lines(found),
            _ => Vec::new(),
        })
    }

    /// The same for each reference, in the file's order.
    pub fn references(&mut self, place: &str) -> Result<Vec<String>> {
        let found = self.request_at::<request::References>(place)?;
        Ok(self.lines(found.unwrap_or_default()))
    }

    pub fn completions(&mut self, place: &str) -> Result<Vec<String>> {
        let items = match self.request_at::<request::Completion>(place)? {
            Some(CompletionResponse::List(list)) => list.items,
            _ => Vec::new(),
        };
        Ok(items
            .into_iter()
            .filter_map(|item| item.filter_text)
            .collect())
    }

    /// Each diagnostic's message, and the text that it starts at.
    pub fn diagnostics(&mut self) -> Result<Vec<(String, String)>> {
        let file = json!({ "textDocument": { "uri": self.uri } });
        let found = self.request::<request::DocumentDiagnosticRequest>(&file)?;
        let DocumentDiagnosticReportResult::Report(DocumentDiagnosticReport::Full(report)) = found
        else {
            bail!("not a full report: {found:?}")
        };
        let items = report.full_document_diagnostic_report.items.into_iter();
        Ok(items
            .map(|item| (item.message, self.line(item.range.start)))
            .collect())
    }

    fn lines(&self, mut locations: Vec<Location>) -> Vec<String> {
        locations.sort_by_key(|location| location.range.start);
        locations.dedup();
        let show = |location: Location| match location.uri.as_str() {
            uri if uri == self.uri => self.line(location.range.start),
            uri => uri.into(),
        };
        locations.into_iter().map(show).collect()
    }

    fn line(&self, start: Position) -> String {
        let line = self.text.lines().nth(start.line as usize);
        line.unwrap_or_default()[start.character as usize..].to_owned()
    }

    fn request_at<R: request::Request>(&mut self, place: &str) -> Result<R::Result> {
        let start = self.text.find(&place.replace('$', ""));
        let start = start.with_context(|| format!("the file has no `{place}`"))?;
        let before = &self.text[..start + place.find('$').context("no cursor")?];
        let column = before.len() - before.rfind('\n').map_or(0, |end| end + 1);
        let params = json!({
            "textDocument": { "uri": self.uri },
            "position": { "line": before.matches('\n').count(), "character": column },
            "context": { "includeDeclaration": true, "triggerKind": 1 },
        });
        self.request::<R>(&params)
    }

    fn request<R: request::Request>(&mut self, params: &Value) -> Result<R::Result> {
        loop {
            self.count += 1;
            let request = Request::new(self.count.into(), R::METHOD.into(), params);
            Message::from(request).write(&mut self.input)?;
            let response = self.wait(|message| match message {
                Message::Response(response) if response.id == self.count.into() => Some(response),
                _ => None,
            })?;
            match response.response_result {
                Ok(result) => return Ok(serde_json::from_value(result)?),
                Err(error) if STALE.contains(&error.code) => {}
                Err(error) => bail!("{}: {error:?}", R::METHOD),
            }
        }
    }

    fn notify<N: notification::Notification>(&mut self, params: Value) -> Result<()> {
        let notification = Notification::new(N::METHOD.into(), params);
        Ok(Message::from(notification).write(&mut self.input)?)
    }

    fn wait<T>(&self, select: impl Fn(Message) -> Option<T>) -> Result<T> {
        loop {
            let message = self.messages.recv_timeout(TIMEOUT);
            if let Some(found) = select(message.context("rust-analyzer does not answer")?) {
                return Ok(found);
            }
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
