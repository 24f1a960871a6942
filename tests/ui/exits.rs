struct Settings;

fn load() -> Result<Settings, ()> {
    Err(())
}

dag_runtime::dag! {
    graph Infallible {
        input k: u32;
        node _settings: Settings = load()?;
        #[filter] node _loaded: Settings = Some(load()?);
        node _early: u32 = { if k > 0 { return 1_u8; } out = 0 };
        node _body: u32 = if k > 0 { node _a = (); out = 0 } else { u64::from(k) };
    }

    #[dag(error = ())]
    graph Fallible {
        node _settings: Settings = load().ok()?;
    }
}

fn main() {}
