//! Turns tokens into syntax.

use super::Result;
use super::lex::{Token, is_word, tokens};
use super::syntax::{Function, Instruction, Operand, Source, Statement, Variable};
use super::types::Type;

const SPACES: [&str; 6] = [".reg", ".param", ".local", ".shared", ".global", ".const"];

pub fn parse(text: &str) -> Result<Source<'_>> {
    let mut parser = Parser {
        tokens: tokens(text)?,
        at: 0,
    };
    parser
        .source()
        .map_err(|why| format!("line {}: {why}", parser.line()))
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
}

impl<'a> Parser<'a> {
    fn line(&self) -> u32 {
        self.tokens
            .get(self.at)
            .or(self.tokens.last())
            .map_or(1, |token| token.line)
    }

    fn peek(&self) -> &'a str {
        self.tokens.get(self.at).map_or("", |token| token.text)
    }

    fn next(&mut self) -> Result<&'a str> {
        let token = self.tokens.get(self.at).ok_or("the text ends too soon")?;
        self.at += 1;
        Ok(token.text)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(format!("expected `{text}`, found `{}`", self.peek()))
        }
    }

    fn skip_past(&mut self, text: &str) -> Result<()> {
        while self.next()? != text {}
        Ok(())
    }

    fn count(&mut self) -> Result<usize> {
        let text = self.next()?;
        text.parse::<u32>()
            .map(|count| count as usize)
            .map_err(|_| format!("`{text}` is not a count"))
    }

    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn source(&mut self) -> Result<Source<'a>> {
        let mut source = Source::default();
        self.expect(".version")?;
        source.version = self
            .next()?
            .replace('.', "")
            .parse()
            .map_err(|_| "bad version")?;
        self.expect(".target")?;
        let target = self.next()?.trim_matches(|c: char| !c.is_ascii_digit());
        source.target = target.parse().map_err(|_| "bad target")?;
        while self.eat(",") {
            self.next()?;
        }
        self.expect(".address_size")?;
        self.expect("64")?;
        loop {
            match self.peek() {
                "" => return Ok(source),
                ".visible" | ".extern" | ".weak" | ".common" => self.at += 1,
                ".section" => self.skip_past("}")?,
                ".pragma" => self.skip_past(";")?,
                ".entry" | ".func" => source.functions.extend(self.function()?),
                _ => source.variables.extend(self.declarations()?),
            }
        }
    }

    /// Gives nothing for a function that is only declared.
    fn function(&mut self) -> Result<Option<Function<'a>>> {
        let signature = |parser: &mut Self| match parser.eat("(") {
            true => parser.list(")", Self::variable),
            false => Ok(Vec::new()),
        };
        let mut function = Function {
            is_entry: self.next()? == ".entry",
            results: signature(self)?,
            name: self.next()?,
            parameters: signature(self)?,
            max_threads: None,
            required_threads: None,
            body: Vec::new(),
        };
        loop {
            match self.next()? {
                ";" => return Ok(None),
                "{" => break,
                ".noreturn" => {}
                ".maxntid" => function.max_threads = Some(self.extent()?),
                ".reqntid" => function.required_threads = Some(self.extent()?),
                ".minnctapersm" | ".maxnreg" => drop(self.count()?),
                other => return Err(format!("unknown directive `{other}`")),
            }
        }
        function.body = self.block()?;
        Ok(Some(function))
    }

    fn extent(&mut self) -> Result<[u32; 3]> {
        let mut extent = [1; 3];
        for length in &mut extent {
            *length = self.count()? as u32;
            if !self.eat(",") {
                break;
            }
        }
        Ok(extent)
    }

    fn declarations(&mut self) -> Result<Vec<Variable<'a>>> {
        let start = self.at;
        let mut variables = vec![self.variable()?];
        while self.eat(",") {
            let resume = std::mem::replace(&mut self.at, start);
            let head = self.head()?;
            self.at = resume;
            variables.push(self.declarator(head)?);
        }
        self.expect(";")?;
        Ok(variables)
    }

    fn variable(&mut self) -> Result<Variable<'a>> {
        let head = self.head()?;
        self.declarator(head)
    }

    /// What comes before a variable's name.
    fn head(&mut self) -> Result<Variable<'a>> {
        let word = self.next()?;
        let space = *SPACES
            .iter()
            .find(|space| word.starts_with(**space))
            .ok_or_else(|| format!("unknown directive `{word}`"))?;
        // Inline assembly may leave out the blank, as in `.reg.b32`.
        let mut ty = word[space.len()..].strip_prefix('.').and_then(Type::named);
        let mut align = 1;
        let mut is_pointer = false;
        while self.peek().starts_with('.') {
            match self.next()? {
                ".align" if is_pointer => drop(self.count()?),
                ".align" => align = self.count()?,
                ".ptr" => is_pointer = true,
                word if is_pointer && SPACES.contains(&word) => {}
                word => {
                    ty = Some(
                        Type::named(&word[1..]).ok_or_else(|| format!("unknown type `{word}`"))?,
                    )
                }
            }
        }
        let ty = ty.ok_or("a variable needs a type")?;
        let size = ty.bytes();
        Ok(Variable {
            name: "",
            space,
            ty,
            align: align.max(size),
            size,
            numbered: None,
            initial: Vec::new(),
        })
    }

    fn declarator(&mut self, mut variable: Variable<'a>) -> Result<Variable<'a>> {
        variable.name = self.next()?;
        if self.eat("<") {
            variable.numbered = Some(self.count()?);
            self.expect(">")?;
        }
        while self.eat("[") {
            let length = self.list("]", Self::count)?.first().copied();
            variable.size = variable.size.saturating_mul(length.unwrap_or(0));
        }
        if self.eat("=") {
            variable.initial = self.operand()?.items().to_vec();
            variable.size = variable
                .size
                .max(variable.initial.len() * variable.ty.bytes());
        }
        Ok(variable)
    }

    fn block(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut body = Vec::new();
        while !self.eat("}") {
            if self.eat("{") {
                body.push(Statement::Block(self.block()?));
            } else if self.eat(".pragma") {
                self.skip_past(";")?;
            } else if self.peek().starts_with('.') {
                body.extend(self.declarations()?.into_iter().map(Statement::Declare));
            } else if !self.eat(";") {
                let line = self.line();
                let guard = self.eat("@").then(|| self.operand()).transpose()?;
                let opcode = self.next()?;
                body.push(if self.eat(":") {
                    Statement::Label(opcode)
                } else {
                    let operands = self.list(";", Self::operand)?;
                    Statement::Instruction(Instruction {
                        guard,
                        opcode,
                        operands,
                        line,
                    })
                });
            }
        }
        Ok(body)
    }

    fn operand(&mut self) -> Result<Operand<'a>> {
        Ok(match self.next()? {
            "{" => Operand::List(self.list("}", Self::operand)?),
            "(" => Operand::List(self.list(")", Self::operand)?),
            "!" => Operand::Not(self.next()?),
            "[" => {
                let inner = self.operand()?;
                self.expect("]")?;
                Operand::Address(Box::new(inner))
            }
            "-" => match number(self.next()?)? {
                Operand::Bits(bits) => Operand::Bits(bits.wrapping_neg()),
                Operand::Real(real) => Operand::Real(-real),
                other => other,
            },
            word if word.as_bytes()[0].is_ascii_digit() => number(word)?,
            mut name if is_word(name.as_bytes()[0]) => {
                if name == "generic" && self.eat("(") {
                    name = self.next()?;
                    self.expect(")")?;
                }
                if self.eat("|") {
                    Operand::List(vec![Operand::Name(name, 0), self.operand()?])
                } else if self.eat("+") || self.peek() == "-" {
                    let Operand::Bits(offset) = self.operand()? else {
                        return Err("an offset must be an integer".into());
                    };
                    Operand::Name(name, offset as i64)
                } else {
                    Operand::Name(name, 0)
                }
            }
            other => return Err(format!("unexpected `{other}`")),
        })
    }
}

fn number(word: &str) -> Result<Operand<'static>> {
    let lower = word.to_ascii_lowercase();
    let digits = lower.trim_end_matches('u');
    let radix = |digits, radix| u64::from_str_radix(digits, radix).ok();
    match digits.split_at_checked(2) {
        Some(("0x" | "0f", digits)) => radix(digits, 16).map(Operand::Bits),
        Some(("0d", digits)) => radix(digits, 16).map(|bits| Operand::Real(f64::from_bits(bits))),
        Some(("0b", digits)) => radix(digits, 2).map(Operand::Bits),
        _ if digits.contains('.') => digits.parse().ok().map(Operand::Real),
        _ => radix(digits, if digits.starts_with('0') { 8 } else { 10 }).map(Operand::Bits),
    }
    .ok_or_else(|| format!("`{word}` is not a number"))
}
